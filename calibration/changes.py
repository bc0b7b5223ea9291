"""Asking about a calibration that differs much from the last, as one may be a mistake."""

from collections.abc import Iterator

from calibration.errors import MeasurementError
from calibration.guide import Guide
from calibration.profile import Curve, Profile
from calibration.speaker.microphone import ANCHOR_HZ

_LARGE_DB = 6.0
_LARGE_S = 0.01
_LARGE_GAMMA = 0.3
_LARGE_SHARE = 0.2
_DELAYS = {
    "display_latency": "display's latency",
    "sound_latency": "sound's latency",
    "amplifier_delay": "amplifier's delay",
}


def query_sensitivity(last: Profile | None, microphone: Curve, guide: Guide) -> float:
    """Ask about a large change in sensitivity. Return how many dB too low levels may read."""
    if not (last and last.microphone):
        return 0.0
    drop_db = last.microphone.at(ANCHOR_HZ) + (last.doubt_db or 0) - microphone.at(ANCHOR_HZ)
    if abs(drop_db) <= _LARGE_DB:
        return 0.0
    change = (
        f"The microphone is {abs(drop_db):.0f} dB {'more' if drop_db > 0 else 'less'} sensitive "
        "than at the last calibration. Unless it or its gain was changed, one of the two is wrong."
    )
    return 0.0 if _confirmed(change, guide) else max(0.0, drop_db)


def query_changes(last: Profile | None, new: Profile, guide: Guide) -> list[str]:
    """Ask about each large change. Return a note for each that nobody was there to confirm."""
    changes = _large_changes(last, new) if last else ()
    return [f"{one} Nobody has confirmed that." for one in changes if not _confirmed(one, guide)]


def _confirmed(change: str, guide: Guide) -> bool:
    answer = guide.query(f"{change} Is that to be expected?")
    if answer is False:
        raise MeasurementError(f"{change} Check the set-up and the options, and calibrate again.")
    return bool(answer)


def _large_changes(last: Profile, new: Profile) -> Iterator[str]:
    if last.speaker and new.speaker:
        before_db, now_db = last.speaker.at(ANCHOR_HZ), new.speaker.at(ANCHOR_HZ)
        if abs(now_db - before_db) > _LARGE_DB:
            yield f"The speaker's level at 1 kHz was {before_db:.0f} dB, and is now {now_db:.0f}."
    for field, name in _DELAYS.items():
        before, now = getattr(last, field), getattr(new, field)
        if before and now and abs(now.seconds - before.seconds) > _LARGE_S:
            before_ms, now_ms = before.seconds * 1000, now.seconds * 1000
            yield f"The {name} was {before_ms:.0f} ms, and is now {now_ms:.0f}."
    if last.gamma and new.gamma and abs(new.gamma - last.gamma) > _LARGE_GAMMA:
        yield f"The display's gamma was {last.gamma:.2f}, and is now {new.gamma:.2f}."
    if last.px_per_cm and last.distance_cm and new.px_per_cm and new.distance_cm:
        ratio = new.px_per_cm * new.distance_cm / (last.px_per_cm * last.distance_cm)
        if abs(ratio - 1) > _LARGE_SHARE:
            yield f"A degree now spans {ratio:.2f} times as many pixels as before."

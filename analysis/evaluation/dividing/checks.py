"""What must hold before any figure is given."""

from collections.abc import Callable, Collection, Sequence

from analysis.errors import CannotRunError
from analysis.evaluation.dividing.splits import Span, Split
from analysis.study.reader import Recording

_MIN_SFREQ = 64


def shared_channels(recordings: Sequence[Recording]) -> list[str]:
    return [n for n in recordings[0].ch_names if all(n in one.ch_names for one in recordings)]


def choose_channels(
    split: Split, flat_in: Callable[[Span], Collection[str]]
) -> tuple[list[str], list[str]]:
    """The channels that everyone has and that are alive throughout enrolment, with notes.

    A channel that is dead for one person would identify that fault. The probes' samples are not
    consulted, or they would change what is fitted.
    """
    recordings = [span.recording for span in split.enrolment + split.probes]
    if slow := [one for one in recordings if one.sfreq < _MIN_SFREQ]:
        raise CannotRunError(
            f"{slow[0].id} is sampled below {_MIN_SFREQ} Hz. Move it out of the study."
        )
    shared = shared_channels(recordings)
    if not shared:
        raise CannotRunError("The recordings share no channel. Keep each headset in its own study.")
    notes = []
    if partial := {name for one in recordings for name in one.ch_names} - set(shared):
        notes.append(f"Left out, as some recordings lack them: {', '.join(sorted(partial))}.")
    if len(rates := {one.sfreq for one in recordings}) > 1:
        notes.append(
            f"The sample rates differ ({', '.join(f'{hz:g}' for hz in sorted(rates))} Hz), "
            "so the amplifier may be recognised in place of the person."
        )
    flat: dict[str, str] = {}
    for span in split.enrolment:
        dead = [name for name in shared if name in flat_in(span)]
        # With most channels dead, it is the recording that goes: all its samples are unusable.
        if len(dead) <= len(shared) / 2:
            flat |= dict.fromkeys(dead, str(span.recording.id))
    notes += [f"{name} is left out for everyone: it is flat in {flat[name]}." for name in flat]
    if len(flat) == len(shared):
        raise CannotRunError("Every channel is flat in someone's enrolment. Remove the flat runs.")
    return [name for name in shared if name not in flat], notes

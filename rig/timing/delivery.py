"""The columns of events.tsv that say whether a stimulus was given as planned."""

from collections.abc import Sequence

import numpy as np

from calibration.levels.acoustics import decibels
from rig.journal.notes import Details, Header, Window
from rig.stimuli.soundtrack import PREDICTED_LEVEL
from rig.stimuli.stage import is_wrong_length
from rig.timing.clocks import Clocks
from rig.timing.estimates import Evidence

_MIN_HEARD = 0.75
_LONGEST_FLASH = 1.75  # frames; a panel's pixels are slow to go dark


def as_shown(
    one: Evidence, seconds: float, refresh_hz: float, windows: Sequence[Window]
) -> Details:
    """The columns of a picture, which stayed for `seconds` from its flip to the next picture's."""
    cue, planned = one.cue, round(one.cue.planned_s * refresh_hz)
    wrong = is_wrong_length(round(seconds * refresh_hz), planned)
    if cue.bit is not None:  # a level that stayed longer is just another code
        wrong = False
    # The patch is lit for all of a one-frame flash, so a quick photodiode knows best.
    elif planned == 1 and one.pulse_s:
        too_long = (one.pulse_s - one.pulse_error_s) * refresh_hz > _LONGEST_FLASH
        wrong = too_long or (wrong and one.pulse_error_s * refresh_hz > 0.25)
    details: Details = {"missed": int(not one.measured)} if one.watched else {}
    before = [note.state for note in windows if note.time_s <= cue.time_s][-1:]
    states = {*before, *(note.state for note in windows if 0 < note.time_s - cue.time_s < seconds)}
    if "hidden" in states:
        details |= {"missed": 1, "window": "hidden"}
    elif "partly covered" in states:
        details["window"] = "partly covered"
    return details | {"wrong_length": int(wrong)}


def as_played(one: Evidence, known: Details, header: Header, clocks: Clocks) -> Details:
    """The columns of a sound: `known`, and what the sensors, the microphone and the card add."""
    details = dict(known)
    if header.format == 1 and header.profile.speaker and "level_db" in details:
        details[PREDICTED_LEVEL] = details.pop("level_db")
    if one.watched:
        details["missed"] = int(not one.measured)
    if one.heard:
        # A sync pulse shows that the card played. Only the microphone shows that the speaker did.
        share = float(np.mean([note.frame is not None for note in one.heard]))
        details |= {"missed": int(share < _MIN_HEARD), "heard": share}
    for column in ("ultrasound_db", "ultrasound_dbfs"):
        if levels_db := [db for note in one.heard if (db := getattr(note, column)) is not None]:
            details[column] = _mean_db(levels_db)
    if spectra := [note.spectrum_dbfs for note in one.heard if note.spectrum_dbfs]:
        bands = zip(*spectra, strict=True)
        details["spectrum_dbfs"] = " ".join(str(_mean_db(list(band))) for band in bands)
    changes_db = [note.change_db for note in one.heard if note.change_db is not None]
    if changes_db and PREDICTED_LEVEL in details:
        details["level_db"] = _mean_db([float(details[PREDICTED_LEVEL]) + db for db in changes_db])
    if one.cue.frame is not None and header.card:
        start_s = one.cue.frame / header.card.rate
        during = (0 <= at_s - start_s <= one.cue.planned_s for at_s, _ in clocks.dropouts)
        details["dropouts"] = sum(during)
    return details


def _mean_db(levels_db: list[float]) -> float:
    return round(float(decibels(np.mean(10 ** (np.array(levels_db) / 10)))), 1)

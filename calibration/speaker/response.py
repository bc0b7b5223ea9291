"""Measuring a speaker at the ear."""

import numpy as np

from calibration.errors import MeasurementError
from calibration.guide import Guide
from calibration.levels.acoustics import (
    THIRD_OCTAVES_HZ,
    band_edges_hz,
    bands_within,
    decibels,
    smooth_response,
)
from calibration.profile import Curve
from calibration.result import Plot, Result
from calibration.speaker import checks as speaker_checks
from calibration.speaker import signals
from calibration.speaker.microphone import ANCHOR_HZ
from calibration.speaker.room import Room
from calibration.speaker.sensitivity import SILENT
from calibration.speaker.signals import Response
from drivers.sound.interface import Samples

MAX_NOISE_DBA = 55.0
MIN_NOISE_DBA = 10.0  # a measuring microphone's own noise is more, even in an anechoic room
SPEAKER_RANGE_DB = (60.0, 140.0)  # at full scale

_NO_NOISE_DBFS = -150.0  # below any converter's: a digital loopback, or a noise gate
_FIRST_DBFS = -70.0  # within every limit, on any speaker that gives under 140 dB
_STEP_DB = 10.0
_BLIND_DBFS = -40.0  # the sweeps stop here if unheard, since their level is then unknown
_DIP_DB = 6.0
_PROMINENCE = 20.0
_CLEAR = 10.0  # times the noise, in power
_ANCHORS = "the figure given as --sensitivity, --calibrator or --meter"


def measure_speaker(room: Room, microphone: Curve, input_error_s: float, guide: Guide) -> Result:
    guide.tell("Listening to the room.")
    silence = room.hear_silence(3)
    noise = room.spectra(silence).levels(microphone)
    if noise.a_db > MAX_NOISE_DBA:
        raise MeasurementError(
            f"The room is too loud: {noise.a_db:.0f} dBA, where {MAX_NOISE_DBA:g} is the most. "
            "Switch off fans and the calibrator, and close the door."
        )
    has_noise = decibels(room.spectra(silence).power(20)) > _NO_NOISE_DBFS
    if has_noise and noise.a_db < MIN_NOISE_DBA:
        raise MeasurementError(
            f"The room comes out at {noise.a_db:.1f} dBA, and no room is that quiet. Either the "
            "microphone is silent, or every level would be stated too low. Check its power and "
            f"cable, and {_ANCHORS}."
        )
    guide.tell("Sweeping, from very quiet upward.")
    response = _sweep_upward(room, microphone, silence)
    _refuse_48_khz(response, room.rate)
    speaker = _curve(response, microphone)
    described = _described(response, speaker, microphone)
    if not SPEAKER_RANGE_DB[0] <= speaker.at(ANCHOR_HZ) <= SPEAKER_RANGE_DB[1]:
        raise MeasurementError(
            f"At full scale the speaker would give {speaker.at(ANCHOR_HZ):.0f} dB, which is "
            f"implausible. Check its volume, and {_ANCHORS}."
        )
    gated = "The microphone has no noise at all, so nothing shows that its sensitivity is right."
    guide.tell("Measuring levels, latency and distortion.")
    return (
        described
        + Result(notes=[] if has_noise else [gated])
        + speaker_checks.pink_noise_levels(room, speaker, microphone, noise)
        + speaker_checks.latency(room, speaker, silence, input_error_s)
        + speaker_checks.distortion(room, speaker, microphone, silence)
    )


def _sweep_upward(room: Room, microphone: Curve, silence: Samples) -> Response:
    """Sweep ever louder, as far as each result shows to be safe, and end with a long sweep."""
    played = signals.at_level(signals.sweep(room.rate, 1.5), level_dbfs := _FIRST_DBFS)
    while True:
        heard = room.hear(played)
        response = signals.deconvolve(played, heard, silence, room.rate)
        if response.prominence < _PROMINENCE and level_dbfs >= _BLIND_DBFS:
            raise MeasurementError(_unheard(room, microphone, silence))
        # The second curve is the watchdog's view, which extends beyond the microphone's range.
        bounds = [_curve(response, m) for m in (microphone, microphone.worst_case(for_tones=False))]
        microphone_db = -6 - 20 * np.log10(max(np.abs(heard).max(), 1e-9))
        step_db = min(_STEP_DB, microphone_db, *(room.headroom_db(played, one) for one in bounds))
        if step_db < _STEP_DB:
            break
        played = signals.at_level(played, level_dbfs := level_dbfs + step_db)
    if response.prominence < _PROMINENCE:
        raise MeasurementError(_unheard(room, microphone, silence))
    # The strict limits near 20 kHz would keep the whole sweep quiet, so it dips there.
    level_dbfs += min(step_db + _DIP_DB, _STEP_DB, microphone_db)
    played = signals.at_level(signals.sweep(room.rate, 8, dip_db=_DIP_DB), level_dbfs)
    lower_db = min(0, *(room.headroom_db(played, one) for one in bounds))
    played = signals.at_level(played, level_dbfs + lower_db)
    return signals.deconvolve(played, room.hear(played), silence, room.rate)


def _unheard(room: Room, microphone: Curve, silence: Samples) -> str:
    if room.spectra(silence).level_db(microphone) < MIN_NOISE_DBA:
        return SILENT
    return (
        "The microphone hears the room, but not the speaker. Switch the speaker on, turn it up, "
        "and check speaker_channel in [sound]."
    )


def _refuse_48_khz(response: Response, rate: int) -> None:
    if rate < 88_200:
        return
    below, noise = response.band_gain(15_000, 19_000)
    above, _ = response.band_gain(26_000, 32_000)
    # No speaker falls by 35 dB in half an octave.
    if below > _CLEAR * noise and above < below * 10**-3.5:
        raise MeasurementError(
            f"The card accepts {rate} Hz, but the sound ends at 24 kHz: something in the path is "
            "resampling to 48 kHz or less. Set the system's mixer to the full rate, or name the "
            "card itself as device in [sound]. If it is the microphone, set rate = 48000."
        )


def _curve(response: Response, microphone: Curve, *, of_noise: bool = False) -> Curve:
    low_hz = max(signals.BOTTOM_HZ, microphone.hz[0])
    high_hz = min(signals.TOP_SHARE * 2 * response.hz[-1], microphone.hz[-1])
    gain = response.noise_gain if of_noise else response.power_gain
    digital = smooth_response(response.hz, gain, low_hz, high_hz)
    hz = np.clip(digital.hz, low_hz, high_hz)
    to_spl_db = decibels(microphone.power_gain(hz))
    db, peak_db = (
        tuple(np.round(one + to_spl_db, 2)) for one in np.array([digital.db, digital.peak_db])
    )
    return Curve(hz=tuple(hz), db=db, peak_db=peak_db)


def _described(response: Response, speaker: Curve, microphone: Curve) -> Result:
    levels: dict[str, float | None] = dict.fromkeys(f"{hz:g}" for hz in THIRD_OCTAVES_HZ.values())
    gain, buried_hz = response.power_gain * microphone.power_gain(response.hz), []
    for band in bands_within(speaker):
        (low_hz, high_hz), hz = band_edges_hz(band), THIRD_OCTAVES_HZ[band]
        inside = (response.hz >= low_hz) & (response.hz < high_hz)
        levels[f"{hz:g}"] = round(float(decibels(gain[inside].mean())), 2)
        heard, noise = response.band_gain(low_hz, high_hz)
        buried_hz += [hz] * (heard < _CLEAR * noise)
    if vital_hz := [hz for hz in buried_hz if 200 <= hz <= 8000]:
        raise MeasurementError(
            f"The room is too loud: at {vital_hz[0]:g} Hz the sweep is lost in its noise. "
            "Quiet the room, or turn the speaker up."
        )
    notes, top_khz = [], speaker.hz[-1] / 1000
    if buried_hz:
        listing = ", ".join(f"{hz:g}" for hz in buried_hz)
        notes.append(
            f"At {listing} Hz the sweep was near the noise, so those levels are upper bounds."
        )
    if top_khz < 40:
        notes.append(
            f"Above {top_khz:.1f} kHz the speaker is not measured, since the microphone's "
            "calibration or the sample rate ends there. Higher sounds count as uncalibrated."
        )
    floor_db = np.array(_curve(response, microphone, of_noise=True).db)
    floor_db[floor_db < min(speaker.db) - 50] = np.nan  # too far down to matter, or to draw
    plot = Plot(
        title="Response at the ear",
        x_label="Hz",
        y_label="dB SPL for an RMS of 1",
        series={"speaker": (speaker.hz, speaker.db), "noise": (speaker.hz, floor_db)},
        style="spectrum",
    )
    return Result(
        {"speaker": speaker, "microphone": microphone},
        {"measured_hz": [speaker.hz[0], speaker.hz[-1]], "response_db": levels},
        [f"An RMS of 1 gives {levels['1000']:.1f} dB SPL at 1 kHz; known to {top_khz:.1f} kHz."],
        notes,
        [plot],
    )

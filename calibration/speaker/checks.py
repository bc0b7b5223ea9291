"""Further measurements of a speaker, which are safe once its response is known."""

from dataclasses import asdict

import numpy as np

from calibration.levels.acoustics import Levels, a_weighting, decibels
from calibration.profile import Curve, Delay
from calibration.result import Plot, Result
from calibration.speaker import signals
from calibration.speaker.room import Room
from drivers.sound.interface import Samples

_PINK_DB = 65.0
_ULTRASOUND_DB = 80.0
_TONES_HZ = (26_000, 27_000)
_N_CHIRPS = 6
_AUDIBLE_HZ = (100, 16_000)


def pink_noise_levels(room: Room, speaker: Curve, microphone: Curve, noise: Levels) -> Result:
    """Measure pink noise, and compare its level with what the speaker's response predicts."""
    rate, pink = room.rate, signals.pink_noise(room.rate, 5, speaker.hz[0], speaker.hz[-1])
    played = room.scaled(signals.at_level(pink, -30), speaker, _PINK_DB)
    levels = room.spectra(room.hear(played)[rate : 4 * rate + rate // 2]).levels(microphone)
    predicted_db = room.spectra(played).level_db(speaker)
    level_dbfs = float(decibels(np.mean(played**2)))
    series = {
        name: ([float(hz) for hz in one.third_octaves_db], list(one.third_octaves_db.values()))
        for name, one in (("pink noise", levels), ("noise floor", noise))
        if one.z_db > -100  # a digital loopback has none
    }
    plot = Plot(
        title="Third octaves", x_label="Hz", y_label="dB SPL", series=series, style="spectrum"
    )
    return Result(
        figures={
            "pink_noise": {"dbfs": level_dbfs, "predicted_z_db": predicted_db, **asdict(levels)},
            "noise_floor": asdict(noise),
        },
        summary=[
            f"Pink noise at {level_dbfs:.1f} dBFS: {levels}; {predicted_db:.1f} dBZ was predicted.",
            f"Noise floor: {noise if noise.z_db > -100 else 'none'}.",
        ],
        notes=["Pink noise was over 2 dB from its prediction. Is the speaker compressing?"]
        * (abs(levels.z_db - predicted_db) > 2),
        plots=[plot],
    )


def latency(room: Room, speaker: Curve, silence: Samples, input_error_s: float) -> Result:
    chirp = room.scaled(signals.at_level(signals.sweep(room.rate, 0.2, 200), -30), speaker, 65)
    lags, reported_s = [], []
    for _ in range(_N_CHIRPS):
        take = room.take(chirp)
        lags.append(signals.deconvolve(chirp, take.inputs["microphone"], silence, room.rate).lag)
        reported_s.append(np.median([tick.dac_s - tick.adc_s for tick in take.ticks]))
    latencies_s = np.divide(lags, room.rate) - reported_s
    latency_s, round_trip = float(np.median(latencies_s)), int(np.median(lags))
    error_s = float(np.abs(latencies_s - latency_s).max()) + input_error_s
    jitter_ms = float(latencies_s.std() * 1000)
    return Result(
        {"sound_latency": Delay(seconds=latency_s, error_s=error_s)},
        {"round_trip_samples": round_trip, "latency_ms": latency_s * 1000, "jitter_ms": jitter_ms},
        [
            f"Latency: {latency_s * 1000:.2f} ms after the reported DAC time, with a jitter of "
            f"{jitter_ms:.2f} ms. The round trip is {round_trip} samples."
        ],
        ["The latency is negative, so the card's timestamps are biased. Use a sync pulse."]
        * (latency_s < -0.002),
    )


def distortion(room: Room, speaker: Curve, microphone: Curve, silence: Samples) -> Result:
    """Measure the audible difference tone that the speaker makes of two ultrasonic tones."""
    if speaker.hz[-1] < max(_TONES_HZ):
        return Result(figures={"distortion": None}, summary=["Distortion: not measured."])
    rate, tones = room.rate, signals.two_tones(room.rate, 4, *_TONES_HZ)
    played = room.scaled(signals.at_level(tones, -30), speaker, _ULTRASOUND_DB)
    # Abrupt ends would spread the tones into the audible band.
    heard, quiet = (
        room.spectra(x[rate : 4 * rate] * _taper(3 * rate)) for x in (room.hear(played), silence)
    )
    audible = (heard.hz >= _AUDIBLE_HZ[0]) & (heard.hz <= _AUDIBLE_HZ[1])
    floor = np.convolve(quiet.mean, np.ones(101) / 101, "same")
    new = audible * (heard.mean > 10 * np.maximum(floor, quiet.mean))
    level_db = heard.level_db(microphone)
    audible_dba = heard.level_db(microphone, a_weighting(heard.hz) * new)
    stated_dba = audible_dba if audible_dba > -20 else None
    found = "nothing above the noise" if stated_dba is None else f"{stated_dba:.0f} dBA"
    return Result(
        figures={"distortion": {"ultrasound_db": level_db, "audible_dba": stated_dba}},
        summary=[f"Distortion: {level_db:.0f} dB of ultrasound gives {found} below 16 kHz."],
        notes=["Loud ultrasound makes audible sound on this speaker, so people may notice it."]
        * (audible_dba > 20),
    )


def _taper(size: int) -> Samples:
    window = np.hanning(size)
    return np.asarray(window / np.sqrt(np.mean(window**2)), np.float32)

"""Trying each device of a rig before the participant comes."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Literal, get_args

import numpy as np

from analysis import Progress
from analysis.for_rig.study import journals
from calibration.levels.loudness import Loudness
from calibration.store import OLD, Kind, Mode
from drivers.amplifiers.interface import Chunk, Flag, StreamInfo
from drivers.errors import DeviceError
from drivers.sound.interface import CardInfo
from rig.errors import RigError
from rig.judging.eeg import RATE_TOLERANCE
from rig.judging.electrodes import (
    FLAG_ALARMS,
    describe_faulty,
    doubt_amplitude,
    has_electrodes,
    judge_electrodes,
)
from rig.listening import sync_wiring
from rig.listening.probe import Probe
from rig.listening.sound_check import (
    CONFIRM_SYNC,
    RAISE_THE_RATE,
    agrees_to_uncalibrated,
    resampling,
)
from rig.performing.acquisition import POLL_S, first_samples
from rig.saving.study_check import recordable_s
from rig.setup.devices import Rig
from rig.setup.in_force import InForce, amplifier_mode, display_mode, speaker_mode
from rig.setup.loading import load_rig
from rig.stimuli.soundtrack import BEYOND_48K_HZ, MIN_ULTRASOUND_STREAM
from rig.timing.clockfit import fit_lower_edge

_LISTEN_S = 5.0
_TEST_CODES = (85, 170)  # between them, every line is seen both high and low
_MIN_ROOM_S = 2 * 3600

State = Literal["ok", "note", "not checked", "failed"]
_Lines = Iterator[tuple[State, str]]


@dataclass(frozen=True)
class Finding:
    """One line of what `check` found.

    Attributes
    ----------
    subject : str
        What was tried, such as "amplifier" or "disk".
    state : {"ok", "note", "not checked", "failed"}
        The outcome. "not checked" means that nothing could measure it.
    text : str
        The finding in words, with the remedy if it failed.
    """

    subject: str
    state: State
    text: str


def check(
    rig: str | PathLike[str], *, study: str | PathLike[str] = ".", progress: Progress | None = None
) -> list[Finding]:
    """Try a rig's devices, signal and calibrations, and the study's disk.

    The display and the sound card are tried only if the rig file mentions them.

    Parameters
    ----------
    rig : str or path
        A rig file, or "simulated".
    study : str or path
        The folder whose disk must have room.
    progress : Progress, optional
        Is told how far the check is, and asked before an uncalibrated test sound plays.

    Returns
    -------
    list of Finding
        What was found. A device that fails gives a finding, not an exception.
    """
    progress = progress or Progress()
    with ExitStack() as devices:
        trial = _Trial(load_rig(rig), Path(study), devices, progress)
        findings = []
        for done, (subject, attempt) in enumerate(trial.attempts.items()):
            progress.step("Checking", done, len(trial.attempts))
            try:
                for state, text in attempt():
                    findings.append(Finding(subject, state, text))
            except (DeviceError, RigError) as error:
                findings.append(Finding(subject, "failed", str(error)))
        return findings


class _Trial:
    def __init__(self, rig: Rig, study: Path, devices: ExitStack, progress: Progress) -> None:
        self._rig, self._study, self._devices, self._progress = rig, study, devices, progress
        self._stream: StreamInfo | None = None
        self._box_is_open = False
        self._modes: dict[Kind, Mode] = {}
        self.attempts: dict[str, Callable[[], _Lines]] = {
            "amplifier": self._amplifier,
            "sensor": self._sensor,
            "trigger": self._trigger,
            "display": self._display,
            "sound": self._sound,
            "calibration": self._calibrations,
            "disk": self._disk,
        }

    def _amplifier(self) -> _Lines:
        rig = self._rig
        self._devices.callback(rig.amplifier.release)
        stream = rig.prepare_amplifier()
        first_samples(rig.amplifier, rig.clock)
        self._stream, self._modes["amplifier"] = stream, amplifier_mode(stream)
        yield "ok", f"{stream.device}, {len(stream.ch_names)} channels, {stream.origin}."
        yield from (("not checked", doubt) for doubt in stream.doubts)
        chunk = self._listen(_LISTEN_S)
        if chunk.index.size < 64 or rig.clock.now() - chunk.arrival_s[-1] > 1:
            raise DeviceError("The stream stalled. Check the amplifier's power and connection.")
        clock = fit_lower_edge((chunk.index - chunk.index[0]) / stream.sfreq, chunk.arrival_s)
        rate = f"It sends {stream.sfreq / clock.rate:.2f} Hz, for a nominal {stream.sfreq:g}."
        is_true = abs(clock.rate - 1) <= RATE_TOLERANCE
        yield ("ok", rate) if is_true else ("failed", f"{rate} Correct its rate, or [amplifier].")
        if (
            np.ptp(chunk.index) >= chunk.index.size
            or (chunk.flags & (Flag.BREAK | Flag.INTERPOLATED)).any()
        ):
            yield "failed", "Samples were lost or held up. Check the cable or the radio link."
        yield from (
            ("failed", text) for flag, text in FLAG_ALARMS.items() if (chunk.flags & flag).any()
        )
        if has_electrodes(stream) and (doubt := doubt_amplitude(chunk.volts, stream)):
            yield "failed", doubt
        states = judge_electrodes(chunk.volts, stream, rig.mains_hz)
        states |= dict.fromkeys(rig.amplifier.health().poor_contact, "poor contact")
        state: State = "failed" if has_electrodes(stream) else "note"
        yield from ((state, fault) for fault in describe_faulty(states))
        if not describe_faulty(states):
            yield "ok", f"None of the {len(states)} electrodes is flat, noisy or humming."

    def _sensor(self) -> _Lines:
        if box := self._rig.box:
            self._devices.callback(box.close)
            box.open()
            self._box_is_open = True
            self._rig.clock.sleep_until(self._rig.clock.now() + 1)
            if not (pings := box.read()[1]):
                raise DeviceError(f"The {box.name} does not tell its time. Reconnect it.")
            round_trip_ms = 1000 * min(ping.arrival_s - ping.sent_s for ping in pings)
            yield "ok", f"The {box.name} answers in {round_trip_ms:.1f} ms."
            if round_trip_ms > 5:
                yield "note", "That is slow. Set the serial port's latency timer to 1 ms."

    def _trigger(self) -> _Lines:
        rig, stream = self._rig, self._stream
        if not rig.trigger or (rig.trigger.is_shared and not self._box_is_open):
            return
        self._devices.callback(rig.trigger.close)
        rig.trigger.open()
        if not (stream and stream.has_triggers):
            yield (
                "not checked",
                "The box opens, but the amplifier has no trigger inputs to test it.",
            )
            return
        seen = []
        for code in _TEST_CODES:
            rig.amplifier.get_data()
            rig.trigger.send(code)
            codes = self._listen(1.0).triggers & rig.wiring.code_mask
            seen.append(int(codes[codes > 0][-1]) if codes.any() else 0)
        sent = [code & rig.wiring.code_mask for code in _TEST_CODES]
        if seen == sent or (stream.one_trigger_input and any(seen)):
            yield "ok", f"The test codes {sent} came back."
        else:
            yield "failed", f"The codes {sent} came back as {seen}. Check the cable, and pulse_ms."

    def _display(self) -> _Lines:
        rig = self._rig
        if rig.display_settings.model_fields_set or rig.wiring.watches("light"):
            with closing(rig.display):
                screen = rig.display.open()
            self._modes["display"] = display_mode(rig.display_settings, screen)
            yield "ok", f"{screen.width_px} × {screen.height_px} at {screen.refresh_hz:.1f} Hz."
            if not screen.vsync:
                yield "failed", "It has no vsync. Switch that on in the graphics driver."
        if rig.wiring.watches("light") or rig.display_settings.patch:
            yield "note", "Cover the photodiode's patch, or it is itself a visible flash."

    def _sound(self) -> _Lines:
        rig = self._rig
        if not rig.card.settings.model_fields_set:
            return
        with closing(rig.card):
            card = rig.card.open()
            self._modes["speaker"] = speaker_mode(rig.card.settings, card)
            yield "ok", f"{card.device} accepts {card.rate} Hz."
            yield from (("note", doubt) for doubt in card.doubts)
            if doubt := resampling(card):
                yield "failed", f"{doubt} {RAISE_THE_RATE} Without ultrasound, set rate = 48000."
            yield from self._heard(card) if rig.wiring.microphone else self._unheard(card)

    def _unheard(self, card: CardInfo) -> _Lines:
        settings, folder = self._rig.card.settings, self._rig.calibration_folder
        yield "not checked", "Without a microphone, nothing shows that it plays, or how loud."
        if not (settings.sync_channel and folder):
            return
        if sync_wiring.is_confirmed(settings, card.device, folder, self._progress):
            yield "ok", "The operator has confirmed that the sync channel reaches no speaker."
        else:
            yield "not checked", f"The sync channel might reach a speaker. {CONFIRM_SYNC}"

    def _heard(self, card: CardInfo) -> _Lines:
        rig = self._rig
        in_force = InForce(rig.profile, rig.calibrations, lambda _: None)
        profile = in_force.with_("speaker", self._modes["speaker"])
        loudness = Loudness(profile, rig.earlier_speakers)
        if not (
            profile.speaker
            or agrees_to_uncalibrated(loudness, self._progress, simulated=rig.simulated)
        ):
            yield "not checked", "No test sound was played."
            return
        probe = Probe(rig.card, rig.clock, loudness)
        if rig.card.settings.sync_channel:
            probe.check_sync_is_silent()
            yield "ok", "The sync channel is silent in the room."
        if probe.check_level() is None:
            yield "ok", "The microphone hears the speaker."
            yield "not checked", "Its level is unknown without a calibration."
        else:
            yield "ok", "The microphone hears the speaker at its calibrated level."
        if card.rate >= MIN_ULTRASOUND_STREAM and not resampling(card):
            if probe.hears_ultrasound(BEYOND_48K_HZ):
                yield "ok", "It hears ultrasound too."
            elif profile.speaker and profile.speaker.hz[-1] > 32_000:
                yield "failed", f"It hears no ultrasound. {RAISE_THE_RATE}"
            else:
                yield "not checked", "It hears no ultrasound: none plays, or it is deaf to it."

    def _calibrations(self) -> _Lines:
        for kind in get_args(Kind):
            again = f"Run eegrig calibrate {kind}."
            if not (calibration := self._rig.calibrations.get(kind)):
                if not self._rig.simulated:
                    yield "note", f"The {kind} has never been calibrated. {again}"
            elif changes := calibration.changes(self._modes.get(kind, {})):
                yield "failed", f"The {kind}'s no longer holds, since {changes}. {again}"
            else:
                age = f"The {kind}'s is {calibration.age.days} days old."
                yield ("note", f"{age} {again}") if calibration.age > OLD else ("ok", age)

    def _disk(self) -> _Lines:
        if advice := journals.advice_to_recover(self._study):
            yield "note", advice
        if self._stream:
            room_s = recordable_s(self._study, self._stream)
            room = f"There is room for {room_s / 3600:,.1f} hours of this stream."
            yield ("ok", room) if room_s >= _MIN_ROOM_S else ("failed", f"{room} Free some space.")

    def _listen(self, seconds: float) -> Chunk:
        assert self._stream
        clock, chunks = self._rig.clock, []
        for _ in range(round(seconds / POLL_S)):
            clock.sleep_until(clock.now() + POLL_S)
            chunks.append(self._rig.amplifier.get_data())
        return Chunk.joined(chunks, len(self._stream.ch_names))

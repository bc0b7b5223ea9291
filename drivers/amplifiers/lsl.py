"""Any regular stream of the Lab Streaming Layer, through pylsl."""

import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from drivers.amplifiers.emotiv import HOLD_BACK_S
from drivers.amplifiers.interface import Amplifier, Flag, StreamInfo
from drivers.amplifiers.lsl_layout import OPENVIBE_TYPE, Layout, LayoutSettings
from drivers.amplifiers.transport.sequencer import PAUSE_S, Packet
from drivers.amplifiers.transport.tcp import ANSWER_S
from drivers.amplifiers.transport.threaded import ThreadedAmplifier
from drivers.arrays import Floats
from drivers.errors import DeviceError

_STRINGS = 3  # pylsl's cf_string
_SEARCH_S = 2.0  # all of it, so that a neighbour's stream is seen and not silently taken
_SNIFF_S = 1.0
_LAGS_S = (-0.05, 1.0)  # beyond these, the stamps are from another clock
_STEADY_S = 1e-5
_STEADY_PAUSE_S = 0.05
_POLL_S = 0.02
_ARRIVAL_POLL_S = 0.004  # a slower one could pass for a loss
_EMOTIVPRO = "EmotivDataStream"
# It tells neither its amplifier nor the delay. An Emotiv's is up to 140 ms.
_OPENVIBE_DELAY_ERROR_S = 0.15


class LslSettings(LayoutSettings, frozen=True):
    """Any Lab Streaming Layer stream. Needs the extra eegrig[lsl]."""

    name: str | None = None  # None takes the only stream of type EEG, or else OpenViBE's

    def create(self) -> Amplifier:
        return LslStream(self)


class _Pull(NamedTuple):
    values: Floats  # (n_channels, n_samples)
    stamps_s: Floats  # as the source gave them
    to_host_s: float  # what to add to them, if they are on the source's LSL clock
    arrival_s: float


class LslStream(ThreadedAmplifier):
    _inlet: Any = None

    def __init__(self, settings: LslSettings) -> None:
        self._settings = settings

    def _connect(self) -> StreamInfo:
        self._pylsl = _import_pylsl()
        stream = self._find_stream()
        try:
            self._inlet = self._pylsl.StreamInlet(stream, recover=False)
            self._layout = layout = Layout(self._inlet.info(ANSWER_S), self._settings)
            self._inlet.time_correction(ANSWER_S)  # the first takes a while
            self._inlet.open_stream(ANSWER_S)
        except RuntimeError as error:  # pylsl's own errors
            raise ConnectionError(str(error)) from error
        self._early = self._sniff()
        self._choose_times(stream)
        delay_s, delay_error_s = _assumed_delay_s(stream)
        return StreamInfo(
            device="LSL stream",
            sfreq=stream.nominal_srate(),
            ch_names=layout.names,
            not_eeg=layout.not_eeg,
            origin="live",
            has_triggers=self._settings.trigger_channel is not None,
            delay_s=delay_s,
            delay_error_s=delay_error_s,
            doubts=layout.doubts,
        )

    def _find_stream(self) -> Any:
        name, present = self._settings.name, self._pylsl.resolve_streams(_SEARCH_S)
        if name:
            streams = [one for one in present if one.name() == name]
        else:
            streams = [one for one in present if one.type().upper() == "EEG"]
            streams = streams or [one for one in present if one.type() == OPENVIBE_TYPE]
        if len(streams) != 1:
            wanted = f"the name {name}" if name else "the type EEG"
            listing = ", ".join(one.name() for one in streams or present) or "none"
            raise DeviceError(
                f"One LSL stream of {wanted} is needed; found: {listing}. "
                "Start its program, and set name in [amplifier]."
            )
        if streams[0].nominal_srate() <= 0 or streams[0].channel_format() == _STRINGS:
            raise DeviceError(
                "That LSL stream holds markers. Set name in [amplifier] to the EEG stream's name."
            )
        return streams[0]

    def _sniff(self) -> list[_Pull]:
        pulls: list[_Pull] = []
        deadline_s = time.perf_counter() + _SNIFF_S + ANSWER_S
        while not pulls or pulls[-1].arrival_s - pulls[0].arrival_s < _SNIFF_S:
            if time.perf_counter() > deadline_s:
                raise DeviceError("The LSL stream sends no samples. Start its acquisition.")
            pulls += self._pull(_ARRIVAL_POLL_S)
        return pulls

    def _choose_times(self, stream: Any) -> None:
        """Decide whether the stamps tell when samples were taken, and what wait is a pause."""
        lag_s = min(one.arrival_s - one.stamps_s[-1] - one.to_host_s for one in self._early)
        # OpenViBE counts its stamps at the nominal rate, so they drift from any clock.
        self._trusts_stamps = _LAGS_S[0] < lag_s < _LAGS_S[1] and stream.type() != OPENVIBE_TYPE
        waits_s = np.diff(np.concatenate([one.stamps_s for one in self._early]))
        if not self._trusts_stamps:
            waits_s = np.diff([one.arrival_s for one in self._early])
        is_steady = self._trusts_stamps and np.ptp(waits_s) < _STEADY_S
        # Samples that come in bursts keep a wait between them when nothing is wrong.
        self._pause_s = float(waits_s.max()) + (_STEADY_PAUSE_S if is_steady else PAUSE_S)

    def _pull(self, timeout_s: float) -> Iterator[_Pull]:
        try:
            samples, stamps_s = self._inlet.pull_chunk(timeout=timeout_s, max_samples=4096)
            if len(stamps_s):
                # In this order, a wait between the two readings makes samples late, never early.
                lsl_s, now_s = self._pylsl.local_clock(), time.perf_counter()
                to_host_s = now_s - lsl_s + self._inlet.time_correction(ANSWER_S)
                yield _Pull(np.array(samples, float).T, np.array(stamps_s), to_host_s, now_s)
        except RuntimeError as error:
            raise ConnectionError(str(error)) from error

    def _receive(self) -> list[Packet]:
        early, self._early = self._early, []
        pulls = early or self._pull(_POLL_S if self._trusts_stamps else _ARRIVAL_POLL_S)
        return [self._packet(pull) for pull in pulls]

    def _packet(self, pull: _Pull) -> Packet:
        layout, stamps_s = self._layout, np.minimum(pull.stamps_s + pull.to_host_s, pull.arrival_s)
        values = pull.values[~layout.is_trigger]
        codes = np.nan_to_num(pull.values[layout.is_trigger]).sum(axis=0).astype(np.int64)
        is_filled = values[np.array(layout.names) == "Interpolate"].any(axis=0)  # EmotivPRO's
        return Packet(
            volts=values * layout.volts_per_unit,
            arrival_s=stamps_s if self._trusts_stamps else pull.arrival_s,
            triggers=np.where(codes == -1, 0, codes & 0xFFFF),  # some programs idle at -1
            flags=is_filled * Flag.INTERPOLATED,
        )

    def _disconnect(self) -> None:
        inlet, self._inlet = self._inlet, None
        if inlet:
            inlet.close_stream()


def _assumed_delay_s(stream: Any) -> tuple[float | None, float]:
    """The delay and its error, for programs that are known to be later than most."""
    if stream.name().startswith(_EMOTIVPRO):
        return HOLD_BACK_S, HOLD_BACK_S
    return (0.0, _OPENVIBE_DELAY_ERROR_S) if stream.type() == OPENVIBE_TYPE else (None, 0.0)


def _import_pylsl() -> Any:
    try:
        import pylsl
    except (ImportError, RuntimeError) as error:
        raise DeviceError(
            'LSL is an optional extra. Install it: pip install "eegrig[lsl]"'
        ) from error
    return pylsl

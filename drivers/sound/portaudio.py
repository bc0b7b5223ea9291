"""A real sound card, through sounddevice."""

import threading
import time
from typing import Any

import numpy as np

from drivers.errors import DeviceError
from drivers.sound.interface import CardInfo, Samples, SoundCard, SoundSettings, stalled
from drivers.sound.mixer import mixer_rate

_SETTLE_S = 0.5  # a new stream's first timestamps are erratic
_START_S = 5.0
_LONGEST_BACKLOG_S = 60.0
_SOUND_SERVERS = ("pulse", "pipewire", "default")  # as ALSA names them
_THROUGH_WINDOWS_MIXER = ("MME", "Windows DirectSound")
_NO_INPUT = np.empty((0, 0), np.float32)


class PortAudioCard(SoundCard):
    def __init__(self, settings: SoundSettings) -> None:
        super().__init__(settings)
        self._stream: Any = None
        self._control = threading.Lock()  # held while the stream starts or stops
        self._behind_s = 0.0
        self._restarted = False

    def open(self) -> CardInfo:
        sounddevice, settings = _import_sounddevice(), self.settings
        try:
            output = sounddevice.query_devices(settings.device, "output")
            api = sounddevice.query_hostapis(output["hostapi"])["name"]
            present = max(output["max_output_channels"], settings.last_output)
            self.n_outputs = min(settings.n_outputs, present)
            self.flags_dropouts = "WASAPI" not in api
            self._stream = self._make_stream(sounddevice, _unconverted(sounddevice, api))
            self._latency_s = np.broadcast_to(self._stream.latency, 2).tolist()
            self._stream.start()
        except (sounddevice.PortAudioError, ValueError) as error:
            self.close()
            names = _device_names(sounddevice) or "none"
            raise DeviceError(
                f"The sound card could not be opened at {settings.rate} Hz with {self.n_outputs} "
                f"outputs and {self.n_inputs} inputs ({' '.join(str(error).split())}). Set its "
                f"rate in the system's settings, or correct [sound]. Devices present: {names}."
            ) from error
        block_s = self._wait_until_settled()
        # A host interface has been seen to report a whole input latency that was not there.
        allowance_s, declared_ms = self._behind_s + block_s, settings.input_error_ms
        return CardInfo(
            device=f"{output['name']} ({api})",
            rate=settings.rate,
            input_error_s=allowance_s if declared_ms is None else declared_ms / 1000,
            mixer_rate=mixer_rate() if output["name"] in _SOUND_SERVERS else None,
            flags_dropouts=self.flags_dropouts,
            doubts=_doubts(api),
        )

    def close(self) -> None:
        with self._control:
            if self._stream is not None:
                self._stream.abort()
                self._stream.close()
                self._stream = None

    def restart(self) -> None:
        with self._control:
            if self._stream is not None and not self._restarted:
                self._stream.abort()
                self._restarted = True
                try:
                    self._stream.start()
                except _import_sounddevice().PortAudioError as error:
                    raise stalled() from error

    def _make_stream(self, sounddevice: Any, extra_settings: Any) -> Any:
        settings = self.settings
        options = {
            "samplerate": settings.rate,
            "dtype": "float32",
            "latency": settings.buffer_ms / 1000,
            "extra_settings": extra_settings,
        }
        if not self.n_inputs:
            return sounddevice.OutputStream(
                device=settings.device,
                channels=self.n_outputs,
                callback=lambda *block: self._callback(_NO_INPUT, *block),
                **options,
            )
        source = settings.device if settings.input_device is None else settings.input_device
        return sounddevice.Stream(
            device=(source, settings.device),
            channels=(self.n_inputs, self.n_outputs),
            callback=self._callback,
            **options,
        )

    def _callback(self, heard: Samples, out: Samples, _: int, times: Any, status: Any) -> None:
        now_s, stream_s = time.perf_counter(), times.currentTime
        # Some host interfaces leave these times at zero; the stated latency then stands in.
        dac_s, adc_s = times.outputBufferDacTime, times.inputBufferAdcTime
        ahead_s = dac_s - stream_s if dac_s and 0 <= dac_s - stream_s < 1 else self._latency_s[1]
        behind_s = stream_s - adc_s
        if not (adc_s and 0 <= behind_s < _LONGEST_BACKLOG_S):
            behind_s = self._latency_s[0]
        self._behind_s, dropout = behind_s, bool(status) or self._restarted
        self._exchange(heard, out, now_s + ahead_s, now_s - behind_s, dropout)
        self._restarted = False

    def _wait_until_settled(self) -> float:
        """Wait for the new stream to settle, and return its longest block in seconds."""
        sizes: list[int] = []
        deadline_s = time.monotonic() + _START_S
        while sum(sizes) < _SETTLE_S * self.settings.rate:
            if time.monotonic() > deadline_s:
                self.close()
                raise stalled()
            time.sleep(0.05)
            sizes += [block.n_frames for block in self.read()]
        return max(sizes) / self.settings.rate


def _import_sounddevice() -> Any:
    try:
        import sounddevice  # starts PortAudio, so only when there is something to play
    except OSError as error:
        raise DeviceError(
            "The PortAudio library is missing. Install it; on Debian it is libportaudio2."
        ) from error
    return sounddevice


def _device_names(sounddevice: Any) -> str:
    """List the devices with their host APIs, since Windows lists a card once for each."""
    apis, devices = sounddevice.query_hostapis(), sounddevice.query_devices()
    return ", ".join(f'"{one["name"]}, {apis[one["hostapi"]]["name"]}"' for one in devices)


def _doubts(api: str) -> tuple[str, ...]:
    if api not in _THROUGH_WINDOWS_MIXER:
        return ()
    return (
        f"Through {api}, Windows can resample and mix in other sounds, and onsets are only rough. "
        "Name the card's WASAPI or ASIO entry as device in [sound].",
    )


def _unconverted(sounddevice: Any, api: str) -> Any:
    """Settings under which the system refuses a rate, where it would otherwise resample."""
    if "WASAPI" in api:
        return sounddevice.WasapiSettings(exclusive=True)
    if api == "Core Audio":
        return sounddevice.CoreAudioSettings(
            change_device_parameters=True, fail_if_conversion_required=True
        )
    return None

"""Emotiv's EPOC, EPOC+ and EPOC X, through Cortex."""

import os
import time
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from drivers.amplifiers.interface import FOREIGN_MARKER, Amplifier, Flag, Health, StreamInfo
from drivers.amplifiers.settings import AmplifierSettings
from drivers.amplifiers.transport.cortex import QUOTA_EMPTY, Cortex, CortexError
from drivers.amplifiers.transport.sequencer import Packet
from drivers.amplifiers.transport.tcp import ANSWER_S, Port, malformed
from drivers.amplifiers.transport.threaded import ThreadedAmplifier, distinct_names
from drivers.clock import wall_time_s
from drivers.errors import DeviceError
from drivers.settings import RigPath

FILTER_DELAY_S = 0.06
HOLD_BACK_S = 0.2
MARKER_LABEL = "eegrig"

# Emotiv says that Cortex allows for the filters and the radio link. But it also says that they take
# 80 to 140 ms, and that timestamps follow the time of arrival.
_DELAY_ERROR_S = 0.14
_LONGEST_TURN = 129  # of the counter at 128 Hz; the first EPOC counts from 0 to 128
_BOOKKEEPING = ("COUNTER", "INTERPOLATED", "RAW_CQ", "MARKER_HARDWARE", "MARKERS")
_STREAM_ENDED = (0, 1, 103)  # the codes of Cortex's warnings that the stream has ended
_SEARCH_S = 20.0
_LONGEST_BACKLOG_S = 30.0
_GOOD_CONTACT = 3  # of 4


class EmotivSettings(AmplifierSettings, frozen=True):
    """Emotiv EPOC, EPOC+ and EPOC X, through the Cortex API. Needs a licence for raw EEG."""

    port: Port = 6868
    certificate: RigPath | None = None
    headset: str | None = None
    cortex_record: bool = False

    def create(self) -> Amplifier:
        return Emotiv(self)


class Emotiv(ThreadedAmplifier):
    _cortex: Cortex | None = None
    _session: dict[str, str] | None = None

    def __init__(self, settings: EmotivSettings) -> None:
        self._settings = settings
        self._poor_contact: tuple[str, ...] = ()
        self._battery_low = False
        self._to_inject: deque[tuple[int, float]] = deque()

    def health(self) -> Health:
        return Health(problem=super().health().problem, poor_contact=self._poor_contact)

    def _connect(self) -> StreamInfo:
        identity, licence = _credentials()
        secrets = [*identity.values(), *licence.values()]
        self._cortex = cortex = Cortex(self._settings.port, self._settings.certificate, secrets)
        try:
            token = _authorize(cortex, identity, licence)
            headset = _find_headset(cortex, self._settings.headset)
            self._session = _open_session(cortex, token, headset["id"], identity | licence)
            self._adjustment_s, self._is_monotonic = _cortex_clock(cortex, headset["id"])
            if self._settings.cortex_record:
                cortex.call("createRecord", **self._session, title=MARKER_LABEL)
            names = self._subscribe(cortex, self._session)
            self._held_s, highest_count = np.inf, self._read_ahead(cortex)
            return StreamInfo(
                device=str(headset["id"]).partition("-")[0],  # the rest is its serial number
                manufacturer="Emotiv",
                sfreq=headset["settings"]["eegRate"],
                ch_names=distinct_names(names),
                origin="live",
                counter_wrap=max(round(headset["settings"]["eegRate"]), highest_count + 1),
                has_triggers=True,
                one_trigger_input=True,
                delay_s=0.0,
                delay_error_s=_DELAY_ERROR_S,
                trigger_lead_s=FILTER_DELAY_S,
            )
        except DeviceError:
            raise
        except (LookupError, TypeError, ValueError) as error:
            raise malformed("an answer that is not Cortex's") from error

    def _subscribe(self, cortex: Cortex, session: dict[str, str]) -> list[str]:
        result = cortex.call("subscribe", **session, streams=["eeg", "dev"])
        for failure in result.get("failure", []):
            if failure.get("streamName") != "dev":
                raise cortex.refusal("subscribe", failure)
        columns = {stream["streamName"]: stream["cols"] for stream in result["success"]}
        self._columns = columns["eeg"]
        self._sensors = [name for name in self._columns if name not in _BOOKKEEPING]
        lists = (column for column in columns.get("dev", []) if isinstance(column, list))
        self._contact_names = next(lists, self._sensors)
        return self._sensors

    def _read_ahead(self, cortex: Cortex) -> int:
        """Keep the first samples for `_receive`, and return their highest count."""
        self._early: list[tuple[dict[str, Any], float]] = []
        counts: list[int] = []
        deadline_s = time.perf_counter() + ANSWER_S
        while len(counts) < _LONGEST_TURN:
            message, arrival_s = cortex.listen()
            self._early.append((message, arrival_s))
            if "eeg" in message:
                counts.append(int(message["eeg"][self._columns.index("COUNTER")]))
            if arrival_s > deadline_s:
                raise DeviceError("The headset sends no EEG. Charge it, and move it closer.")
        return max(counts)

    def _without_hold_back(self, arrival_s: float, stamp_s: float) -> float:
        """The host time of the timestamp, or a later one: no load may make a sample early."""
        lag_s = arrival_s + self._adjustment_s - stamp_s
        if -0.05 < lag_s < _LONGEST_BACKLOG_S:
            # A wall clock can step, so its stamps serve only to find the least lag.
            lag_s = lag_s if self._is_monotonic else min(lag_s, self._held_s)
            self._held_s = max(lag_s, 0)
        return arrival_s - (self._held_s if np.isfinite(self._held_s) else HOLD_BACK_S)

    def _receive(self) -> Iterator[Packet]:
        assert self._cortex
        while self._to_inject and self._session:
            code, time_s = self._to_inject.popleft()
            marker = {"time": (time_s + self._adjustment_s) * 1000, "value": code}
            self._cortex.send("injectMarker", **self._session, **marker, label=MARKER_LABEL)
        message, arrival_s = self._early.pop(0) if self._early else self._cortex.listen()
        if "eeg" in message:
            sample = dict(zip(self._columns, message["eeg"], strict=True))
            yield self._packet(sample, self._without_hold_back(arrival_s, message["time"]))
        elif "dev" in message:
            battery, _, contacts, *_ = message["dev"]
            qualities = zip(self._contact_names, contacts, strict=False)
            poor = [name for name, quality in qualities if quality < _GOOD_CONTACT]
            self._poor_contact = tuple(name for name in poor if name in self._sensors)
            self._battery_low = battery < 1
        elif message.get("warning", {}).get("code") in _STREAM_ENDED:
            raise ConnectionError("the headset was lost")

    def _packet(self, sample: dict[str, Any], arrival_s: float) -> Packet:
        flags = Flag.INTERPOLATED * bool(sample.get("INTERPOLATED"))
        return Packet(
            volts=np.array([[sample[name]] for name in self._sensors], float) / 1e6,
            arrival_s=arrival_s,
            counter=[sample["COUNTER"]],
            triggers=sample.get("MARKER_HARDWARE") or 0,
            markers=next(map(_marker_code, sample.get("MARKERS") or []), 0),
            flags=flags | Flag.BATTERY_LOW * self._battery_low,
        )

    def _insert_marker(self, code: int) -> None:
        if self._settings.cortex_record:
            self._to_inject.append((code, time.perf_counter()))
        else:
            super()._insert_marker(code)

    def _disconnect(self) -> None:
        cortex, session, self._cortex, self._session = self._cortex, self._session, None, None
        if cortex:
            try:
                if session:
                    cortex.call("updateSession", 1, **session, status="close")
            finally:
                cortex.close()


def _marker_code(marker: dict[str, Any]) -> int:
    value = marker.get("value")
    number = value if isinstance(value, int) and 0 < value < FOREIGN_MARKER else 0
    return number if marker.get("label") == MARKER_LABEL else FOREIGN_MARKER + number


def _credentials() -> tuple[dict[str, str], dict[str, str]]:
    names = {"clientId": "EMOTIV_CLIENT_ID", "clientSecret": "EMOTIV_CLIENT_SECRET"}
    identity = {key: os.environ.get(name, "").strip() for key, name in names.items()}
    if not all(identity.values()):
        raise DeviceError(
            "Cortex needs an application's credentials. Create them in your Emotiv account, and "
            f"set {' and '.join(names.values())} in the environment."
        )
    licence = os.environ.get("EMOTIV_LICENSE", "").strip()
    return identity, {"license": licence} if licence else {}


def _authorize(cortex: Cortex, identity: dict[str, str], licence: dict[str, str]) -> str:
    asks = (cortex.call(method, **identity) for method in ("hasAccessRight", "requestAccess"))
    if not any(answer["accessGranted"] for answer in asks):
        raise DeviceError("Cortex waits for your approval. Give it in the Launcher, and try again.")
    return _token(cortex, identity | licence, debit=0)


def _token(cortex: Cortex, credentials: dict[str, str], debit: int) -> str:
    cortex.secrets.append(cortex.call("authorize", **credentials, debit=debit)["cortexToken"])
    return cortex.secrets[-1]


def _find_headset(cortex: Cortex, wanted: str | None) -> dict[str, Any]:
    deadline_s, refreshed = time.perf_counter() + _SEARCH_S, False
    while time.perf_counter() < deadline_s:
        found = [one for one in cortex.call("queryHeadsets") if wanted in (None, one["id"])]
        found = [one for one in found if one["status"] == "connected"] or found
        if len(found) > 1:
            listing = ", ".join(str(one["id"]) for one in found)
            raise DeviceError(f"Cortex sees {listing}. Set headset in [amplifier] to one of them.")
        if found and found[0]["status"] == "connected":
            return dict(found[0])
        if found and found[0]["status"] == "discovered":
            cortex.call("controlDevice", command="connect", headset=found[0]["id"])
        elif not found and not refreshed:  # a refresh disturbs a connected headset
            refreshed = True
            cortex.call("controlDevice", command="refresh")
        time.sleep(0.3)
    raise DeviceError("Cortex finds no headset. Switch it on, and connect it in the Launcher.")


def _open_session(
    cortex: Cortex, token: str, headset: str, credentials: dict[str, str]
) -> dict[str, str]:
    def create(token: str) -> dict[str, str]:
        made = cortex.call("createSession", cortexToken=token, headset=headset, status="active")
        return {"cortexToken": token, "session": made["id"]}

    try:
        return create(token)
    except CortexError as error:
        if error.code != QUOTA_EMPTY:
            raise
        return create(_token(cortex, credentials, debit=1))


def _cortex_clock(cortex: Cortex, headset: str) -> tuple[float, bool]:
    """What to add to the host's monotonic time to get Cortex's, and whether that is monotonic."""

    def ask() -> float:
        times = {"monotonicTime": time.perf_counter(), "systemTime": wall_time_s()}
        return float(cortex.call("syncWithHeadsetClock", headset=headset, **times)["adjustment"])

    try:
        return min(ask() for _ in range(5)), True  # a request that is read late only adds to it
    except CortexError:  # older versions lack the method
        return wall_time_s() - time.perf_counter(), False

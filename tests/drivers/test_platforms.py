"""The branches for Windows and macOS, against stand-ins for what their documents promise."""

import ctypes
import socket
import time
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from drivers.amplifiers.boards.playback import _for_brainflow
from drivers.clock import fine_timers, wall_time_s
from drivers.display.interface import DisplaySettings
from drivers.display.psychopy_display import PsychoPyDisplay
from drivers.errors import DeviceError
from drivers.servers.catalog import SERVERS
from drivers.servers.player import Fault, Player
from tests.support.vendors import noise_tape

WINDOWS = SimpleNamespace(platform="win32")


@pytest.fixture
def windll(mocker):
    mocker.patch("drivers.clock.sys", WINDOWS)
    mocker.patch("drivers.amplifiers.boards.playback.sys", WINDOWS)
    return mocker.patch.object(ctypes, "windll", create=True)


def test_the_wall_clock_is_read_precisely_on_windows(windll):
    moment = datetime(2025, 3, 4, 5, 6, 7, 890_123, UTC)

    def tell(filetime):
        since = moment - datetime(1601, 1, 1, tzinfo=UTC)
        filetime._obj.value = 10 * (since // timedelta(microseconds=1))

    windll.kernel32.GetSystemTimePreciseAsFileTime = tell
    assert wall_time_s() == pytest.approx(moment.timestamp(), abs=1e-6, rel=0)


def test_fine_timers_are_given_back_after_a_failure(windll, mocker):
    with pytest.raises(KeyboardInterrupt), fine_timers():
        raise KeyboardInterrupt
    assert windll.winmm.mock_calls == [mocker.call.timeBeginPeriod(1), mocker.call.timeEndPeriod(1)]


def test_a_simulator_keeps_its_pace_without_a_locks_timeout(mocker):
    """On Windows, those go by ticks of 15.6 ms, which is two of ActiView's packets."""
    player = Player(noise_tape(sfreq=128), [Fault("split")])
    coarse_wait = mocker.patch.object(player.stopped, "wait", return_value=False)
    with (
        SERVERS["biosemi"](player, 0) as server,
        socket.create_connection(("127.0.0.1", server.port), 60) as client,
        client.makefile("rb") as stream,
    ):
        stream.read(17 * 5 * 3)  # samples, channels, bytes
        assert time.perf_counter() >= player.start_s + 16 / 128
    coarse_wait.assert_not_called()


@pytest.mark.parametrize(("retina", "size"), [(True, (2880, 1800)), (False, (1440, 900))])
def test_a_screen_is_measured_in_the_units_that_psychopy_draws_in(mocker, retina, size):
    mocker.patch.multiple(
        "drivers.display.psychopy_display",
        _find_monitor=lambda _: SimpleNamespace(width=1440, height=900),
        _open_window=lambda *_: mocker.MagicMock(useRetina=retina, size=size),
        locked_rate_hz=lambda _: 60.0,
    )
    screen = PsychoPyDisplay(DisplaySettings(width_cm=30)).open()
    assert (screen.width_px, screen.height_px, screen.px_per_cm) == (1440, 900, 48)


def test_brainflow_gets_an_ascii_path_on_windows(windll):
    short_names = {"C:/José/Temp": "C:/JOS~1/Temp"}

    def shorten(path, short, _):
        short.value = short_names.get(path, path)
        return len(short.value)

    windll.kernel32.GetShortPathNameW, windll.kernel32.GetACP = shorten, lambda: 1252
    assert _for_brainflow("C:/José/Temp") == "C:/JOS~1/Temp"
    with pytest.raises(DeviceError, match="Set the variable TMP"):
        _for_brainflow("D:/José/Temp")

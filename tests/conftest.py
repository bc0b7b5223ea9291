import os
import signal
import sys
from pathlib import Path
from uuid import uuid4

import pytest
from hypothesis import settings

from rig.cli import main
from tests.support.needs import unavailable
from tests.support.outcome import Outcome
from tests.support.uno import build_uno
from tests.support.vendors import CREDENTIALS

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

if sys.platform == "win32":
    collect_ignore = ["bench", "rig/console/test_page.py"]  # they are written for Linux's bench
else:
    collect_ignore = ["windows"]

# Something of every package, with no compiled kernel and no device.
QUICK = """
acoustics clock clockfit filters formats import interface
protocols rates tables triggers
""".split()  # noqa: SIM905

# A shared machine can really drop a frame or a block of sound, and the verdict then says so.
HOST_WAS_BUSY = "Close other programs|came a frame or more late|The sound card does not run"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        needy = item.get_closest_marker("bench") or item.get_closest_marker("real_data")
        if item.path.stem.removeprefix("test_") in QUICK and not needy:
            item.add_marker("quick")
        if item.path.parent.name == "bench":
            item.add_marker(pytest.mark.flaky(reruns=2, only_rerun=HOST_WAS_BUSY))


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    folder = Path(os.environ.get("EEGRIG_DATA") or "unset")
    if not (folder / "epoc-pictures").is_dir():
        unavailable("EEGRIG_DATA does not name the public recordings")
    return folder.resolve()


@pytest.fixture
def eegrig(capsys, monkeypatch, tmp_path):
    """Runs the command in this process, with tmp_path as its folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["eegrig", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return Outcome(ended.value.code or 0, *capsys.readouterr())

    own = signal.SIGBREAK if sys.platform == "win32" else signal.SIGHUP
    handlers = {stop: signal.getsignal(stop) for stop in (signal.SIGINT, signal.SIGTERM, own)}
    yield run
    for stop, handler in handlers.items():
        signal.signal(stop, handler)


@pytest.fixture(scope="session")
def built_uno(tmp_path_factory):
    return build_uno(tmp_path_factory.mktemp("uno"))


@pytest.fixture(autouse=True)
def _own_state(monkeypatch, tmp_path_factory):
    """No test may meet a calibration that another, or the developer, has made."""
    monkeypatch.setenv("EEGRIG_STATE", str(tmp_path_factory.getbasetemp() / f"state{uuid4()}"))


@pytest.fixture(scope="session", autouse=True)
def _emotiv_credentials():
    """A developer's real ones must reach no test."""
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("EMOTIV_LICENSE", raising=False)
        for name, value in CREDENTIALS.items():
            patch.setenv(name, value)
        yield

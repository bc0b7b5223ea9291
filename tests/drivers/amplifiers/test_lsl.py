import sys
from pathlib import Path

import pytest

from drivers import DeviceError
from tests.support.lsl import run_confined
from tests.support.vendors import read_from


@pytest.mark.bench
def test_the_real_library_where_there_is_only_loopback(tmp_path):
    ended = run_confined(Path(__file__).with_name("confined_lsl.py"), f"--basetemp={tmp_path}/in")
    assert ended.returncode == 0, ended.stdout + ended.stderr
    assert "skipped" not in ended.stdout.splitlines()[-1]


def test_without_the_extra_the_remedy_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    with pytest.raises(DeviceError, match=r"eegrig\[lsl\]"):
        read_from({"kind": "lsl"}, 1)

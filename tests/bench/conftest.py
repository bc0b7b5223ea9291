import subprocess
import sys
from contextlib import ExitStack

import pytest

from tests.support.screen import virtual_screen


@pytest.fixture
def screen(tmp_path_factory):
    with virtual_screen(tmp_path_factory.mktemp("screen")) as started:
        yield started


@pytest.fixture
def start_recording(screen, tmp_path):
    """Starts `eegrig record` in a process of its own, into tmp_path/study."""
    with ExitStack() as processes:

        def start(protocol, rig_file, *flags, **settings):
            (tmp_path / "rig.toml").write_text(rig_file)
            command = [sys.executable, "-m", "rig", "record", protocol, "--rig", "rig.toml"]
            command += ["--study", "study", "--subject", "01", "--seed", "1", *flags]
            settings = ({} if protocol.endswith(".py") else {"reading": 0.5}) | settings
            command += [f"--set={key}={value}" for key, value in settings.items()]
            process = subprocess.Popen(
                command,
                cwd=tmp_path,
                env=screen.environment,
                stdin=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                text=True,
            )
            processes.enter_context(process)
            processes.callback(process.kill)
            return process

        yield start

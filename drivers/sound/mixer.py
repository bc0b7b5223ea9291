"""Asking PulseAudio or PipeWire at what rate it really plays."""

import json
import os
import subprocess
from typing import Any


def mixer_rate() -> int | None:
    """The rate of the sink that this process plays to. None if no such server can tell."""
    try:
        ours = {
            stream["sink"]
            for stream in _listed("sink-inputs")
            if stream["properties"].get("application.process.id") == str(os.getpid())
        }
        formats = [one["sample_specification"] for one in _listed("sinks") if one["index"] in ours]
        return min(int(text.split()[-1].removesuffix("Hz")) for text in formats)
    except (OSError, subprocess.SubprocessError, LookupError, TypeError, ValueError):
        return None


def _listed(what: str) -> Any:
    command = ["pactl", "--format=json", "list", what]
    ran = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=2)
    return json.loads(ran.stdout)

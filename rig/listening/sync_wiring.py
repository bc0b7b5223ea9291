"""Without a microphone, only the operator can say that the sync pulse reaches no speaker."""

import json
from contextlib import suppress
from pathlib import Path

from analysis import Progress
from drivers.sound.interface import SoundSettings
from rig.errors import RigError

_FILE = "sync-wiring.json"
_FORMAT = 1


def is_confirmed(settings: SoundSettings, device: str, folder: Path, progress: Progress) -> bool:
    """Asks once for each card and pair of channels. The answer is kept in `folder`."""
    wiring = {"format": _FORMAT, "device": device}
    wiring |= settings.model_dump(include={"speaker_channel", "sync_channel"})
    with suppress(OSError, ValueError):
        if json.loads((folder / _FILE).read_bytes()) == wiring:
            return True
    answer = progress.ask(
        f"Channel {settings.sync_channel} of {device} carries a sync pulse that is far too loud "
        "for a speaker or headphones. Is it wired to a sensor alone?"
    )
    if answer is False:
        raise RigError("Wire the sync channel to the sensor alone, or remove sync_channel.")
    if answer:
        with suppress(OSError):  # it is then asked again
            folder.mkdir(exist_ok=True)
            (folder / _FILE).write_text(json.dumps(wiring, indent=1) + "\n", "utf-8")
    return bool(answer)

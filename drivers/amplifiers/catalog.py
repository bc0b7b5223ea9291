"""The kinds of amplifier that a rig file may name."""

from typing import Any

from drivers.amplifiers.biosemi import BioSemiSettings
from drivers.amplifiers.boards.any_board import BrainFlowSettings, SyntheticSettings
from drivers.amplifiers.boards.playback import PlaybackSettings
from drivers.amplifiers.curry import CurrySettings
from drivers.amplifiers.emotiv import EmotivSettings
from drivers.amplifiers.lsl import LslSettings
from drivers.amplifiers.neuroscan import NeuroscanSettings
from drivers.amplifiers.settings import AmplifierSettings

AMPLIFIERS: dict[str, type[AmplifierSettings]] = {
    "synthetic": SyntheticSettings,
    "playback": PlaybackSettings,
    "brainflow": BrainFlowSettings,
    "biosemi": BioSemiSettings,
    "neuroscan": NeuroscanSettings,
    "curry": CurrySettings,
    "emotiv": EmotivSettings,
    "lsl": LslSettings,
}


def list_amplifiers() -> list[dict[str, Any]]:
    """List the kinds of amplifier that a rig file can name.

    No device is contacted, so this does not tell what is plugged in.

    Returns
    -------
    list of dict
        One for each kind, with these keys:

        - "name": what to write as `kind` in the rig file's [amplifier] table;
        - "summary": a line that describes it;
        - "keys": a list of all the keys that the table takes for this kind.
    """
    return [
        {"name": name, "summary": settings.__doc__, "keys": list(settings.model_fields)}
        for name, settings in AMPLIFIERS.items()
    ]

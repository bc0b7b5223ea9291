"""The built-in protocols, and the steps and stimuli that any protocol is written with."""

import sys

from protocols.catalog import PROTOCOLS, list_protocols
from protocols.context import Context
from protocols.errors import ProtocolError
from protocols.sounds import Music, Tone
from protocols.timeline import Play, Prompt, Show, Wait, ask, instruct, rest_break
from protocols.visuals import Arrow, Card, Checkerboard, Cross, Disc, Image, Text

# Users' scripts build on these, as in `from protocols import cards`.
for _script in PROTOCOLS.values():
    _name = _script.__name__.rpartition(".")[2]
    globals()[_name] = sys.modules[f"{__name__}.{_name}"] = _script

__all__ = [
    "Arrow",
    "Card",
    "Checkerboard",
    "Context",
    "Cross",
    "Disc",
    "Image",
    "Music",
    "Play",
    "Prompt",
    "ProtocolError",
    "Show",
    "Text",
    "Tone",
    "Wait",
    "ask",
    "instruct",
    "list_protocols",
    "rest_break",
]

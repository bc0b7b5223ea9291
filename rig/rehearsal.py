"""Standing in for a vendor's software, so that a session can be rehearsed."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import cast, get_args

import numpy as np

from drivers.amplifiers.tape import Tape
from drivers.servers.catalog import SERVERS
from drivers.servers.player import Fault, FaultKind, Player
from drivers.simulated.person import SFREQ, Person
from drivers.simulated.traits import draw_traits
from rig.errors import RigError
from rig.setup.devices import read_tape
from rig.setup.template import write_new

_NUMBER = r"[0-9]{1,6}(?:\.[0-9]+)?"
_FAULT = re.compile(rf"({'|'.join(get_args(FaultKind))})(?:@({_NUMBER})(?:\+({_NUMBER}))?)?")


@contextmanager
def simulate(
    kind: str,
    rig: str | PathLike[str],
    *,
    file: str | PathLike[str] | None = None,
    port: int = 0,
    faults: Iterable[str] = (),
) -> Iterator[Path]:
    """Stand in for a vendor's software on this computer, to rehearse without an amplifier.

    Use it in a `with` statement. It speaks the vendor's network protocol, on the loopback address.

    Parameters
    ----------
    kind : {"biosemi", "neuroscan", "neuroscan16", "curry", "emotiv"}
        Whose software to stand in for.
    rig : str or path
        A new rig file that reaches the simulator. It is removed at the end.
    file : str or path, optional
        A recording to replay. By default the EEG is a simulated person's.
    port : int
        The port to listen on. By default any free one.
    faults : iterable of str
        Faults to inject. "drop@20+2" is a fault of the kind "drop" that begins 20 s after the
        first connection, and lasts 2 s.

    Yields
    ------
    Path
        The rig file.
    """
    if kind not in SERVERS:
        raise RigError(f"There is no simulator {kind!r}. Choose {', '.join(SERVERS)}.")
    if not 0 <= port < 2**16:
        raise RigError(f"--port cannot be {port}. Give a number below 65536.")
    player = Player(read_tape(Path(file)) if file else _simulated_tape(), list(map(_fault, faults)))
    with SERVERS[kind](player, port) as server:
        table = server.rig_table() | {"origin": "replayed" if file else "simulated"}
        written = write_new(Path(rig), as_toml(table))
        try:
            yield written
        finally:
            written.unlink(missing_ok=True)


def as_toml(amplifier: dict[str, object]) -> str:
    lines = (
        f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in amplifier.items()
    )
    return "[amplifier]\n" + "".join(lines)


def _fault(text: str) -> Fault:
    if not (found := _FAULT.fullmatch(text)):
        kinds = ", ".join(get_args(FaultKind))
        raise RigError(f"{text!r} is no fault. Write one like drop@20+2, with one of: {kinds}.")
    return Fault(cast(FaultKind, found[1]), float(found[2] or 0), float(found[3] or 1))


def _simulated_tape() -> Tape:
    person = Person(draw_traits("rehearsal", "1"), np.random.default_rng())
    times_s = np.arange(600 * SFREQ, dtype=np.float64) / SFREQ
    return Tape(person.scalp_volts(times_s), SFREQ, person.ch_names)

"""A whole study, from simulated people to the report."""

from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

from analysis import Progress, analyze
from analysis.for_rig.files import require_unused
from rig.recording import record
from rig.setup import simulated

N_PEOPLE = 5
SESSIONS = ("1", "2")

# Each paper's protocol, cut short.
PROTOCOLS: dict[str, dict[str, object]] = {
    "personal-ultrasound": {"duration": 8, "lead_in": 8, "silence": 8},
    "invisible-flash": {"cycles": 27, "fixation": 1, "answering": 1},
    "motor-imagery": {"trials": 12, "quiet": 0.5, "warning": 0.5, "beep": False},
    "cards": {"trials": 15, "circle": 0.3, "black": 0.3},
    "checkerboard": {"reversals": 90, "interval": 0.5},
}
VERIFIERS = (
    "default",
    "vote-fusion",
    "scalogram-euclid",
    "bilinear-ar-nn",
    "correlation-svm",
    "vep-lda",
)


def run_demo(folder: str | PathLike[str], *, progress: Progress | None = None) -> dict[str, Any]:
    """Record five simulated people in all five paradigms, and analyze them.

    Parameters
    ----------
    folder : str or path
        A new folder. It gets the folders "study" and "report".
    progress : Progress, optional
        Is told how far the work is, and any warnings.

    Returns
    -------
    dict
        The content of results.json.
    """
    folder, progress = Path(folder), progress or Progress()
    require_unused(folder)
    runs = list(product(SESSIONS, range(1, N_PEOPLE + 1), PROTOCOLS))
    for done, (session, person, protocol) in enumerate(runs):
        progress.step("Recording simulated people", done, len(runs))
        saved = record(
            protocol,
            rig=simulated.NAME,
            study=folder / "study",
            subject=f"sim{person}",
            session=session,
            seed=done,
            settings={"reading": 1, **PROTOCOLS[protocol]},
        )
        if saved.stop_reason:  # `record` keeps an interrupted run, and returns
            raise KeyboardInterrupt(saved.stop_reason)
    progress.step("Recording simulated people", len(runs), len(runs))
    return analyze(
        folder / "study",
        folder / "report",
        verifiers=VERIFIERS,
        settings={"sweep_step": 16, "artifacts": "B1"},  # ICA would take half a minute more
        progress=progress,
    )

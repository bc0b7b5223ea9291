"""Subcommands that work on a study."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

import analysis
import rig
from analysis.for_rig.words import one_line
from rig.cli.collecting import rarely_collecting
from rig.cli.options import AllowedChecks, Events, Reference, Settings, Window, pairs_of, was_typed
from rig.cli.terminal import shown_progress


def demo(folder: Annotated[Path, Argument(metavar="DIR", help="A new folder.")]) -> None:
    """Try it all on simulated people, in about two minutes.

    It records them into DIR/study, and analyzes them into DIR/report.
    """
    with shown_progress() as progress:
        results = rig.run_demo(folder, progress=progress)
    _print_results(results, folder / "report")


def analyze(
    context: Context,
    folder: Annotated[Path, Argument(metavar="DIR", help="A study, or a folder inside one.")],
    out: Annotated[Path, Option(metavar="DIR", help="A new folder for the report.")],
    verifier: Annotated[
        list[str] | None,
        Option(
            metavar="NAME", help="From eegrig list verifiers; repeatable. By default all that suit."
        ),
    ] = None,
    window: Window = None,
    event: Events = None,
    split: Annotated[
        str,
        Option(
            metavar="auto|session|run|blocks|published",
            help="How the EEG is divided into training and test.",
        ),
    ] = "auto",
    reference: Reference = None,
    settings: Settings = None,
    permutations: Annotated[
        int, Option(metavar="N", help="Find the chance level, by shuffling people N times.")
    ] = 0,
    seed: Annotated[
        int, Option(metavar="N", help="Decides which people and samples are held out.")
    ] = 0,
    jobs: Annotated[
        int,
        Option(
            metavar="N",
            help="Work in N processes, on one core each. By default threads use every core.",
            show_default=False,
        ),
    ] = 1,
    dask: Annotated[
        str | None, Option(metavar="ADDRESS", help="Work on this Dask scheduler's cluster.")
    ] = None,
    brief: Annotated[
        bool,
        Option(
            "--brief", help="Be quick: leave out the papers' tables, the control and the bands."
        ),
    ] = False,
    allow: AllowedChecks = None,
) -> None:
    """Measure the verifiers' error rates, and write a report."""
    with shown_progress() as progress, rarely_collecting():
        results = analysis.analyze(
            folder,
            out,
            verifiers=verifier or (),
            window=window,
            events=event or (),
            split=split,
            reference=reference,
            settings=pairs_of(settings),
            permutations=permutations,
            seed=seed,
            jobs=jobs,
            threads=1 if was_typed(context, "jobs") else None,
            dask=dask,
            brief=brief,
            allow=allow or (),
            progress=progress,
        )
    _print_results(results, out)


def _print_results(results: dict[str, Any], out: Path) -> None:
    for name, figures in results["verifiers"].items():
        print(one_line(name, figures, results["simulated"]))
    print(f"Report: {out / 'report.html'}")

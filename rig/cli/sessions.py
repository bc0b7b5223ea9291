"""Subcommands that run a session, and that look over a study and mend it."""

import json
import sys
from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import analysis
import rig
from rig.cli import options
from rig.cli.console import opened_console
from rig.cli.terminal import shown_progress

Run = Annotated[Path, Argument(metavar="RUN", help="The run's .vhdr file.")]


def session(
    plan: Annotated[Path, Argument(metavar="PLAN.toml", help="See eegrig init --plan.")],
    rig_file: options.RigName,
    study: options.Study,
    subject: options.Subject,
    session: options.Session = None,
    seed: Annotated[
        int | None, Option(metavar="N", help="Decides the runs' seeds; by default new ones.")
    ] = None,
    answer: Annotated[
        list[str] | None,
        Option(metavar="QUESTION=ANSWER", help="Such as age=25, in place of asking; repeatable."),
    ] = None,
    allow: options.Allowed = None,
    screened: options.Screened = False,
    console: options.WithConsole = False,
    port: options.Port = 0,
    no_browser: options.NoBrowser = False,
) -> None:
    """Run a participant's whole visit, or resume it."""
    from rig.cli.session_guide import TerminalSessionGuide  # it imports every driver

    asked: dict[str, Any] = {"subject": subject, "session": session, "seed": seed}
    asked |= {"answers": options.pairs_of(answer, "--answer")}
    asked |= {"allow": allow or (), "screened": screened}
    if console:
        with opened_console(rig_file, study, port, no_browser) as page:
            done = page.run_session(plan, **asked)
    else:
        with shown_progress() as progress:
            done = rig.run_session(
                plan,
                rig=rig_file,
                study=study,
                watch=None if rig_file == "simulated" else progress.watch,
                guide=TerminalSessionGuide(progress),
                progress=progress,
                **asked,
            )
    which = f"Session {done.session} of subject {done.subject}"
    if done.missing:
        print(f"{which} is not complete. The same command resumes it. It lacks:", file=sys.stderr)
        print(*(f"  {one}" for one in done.missing), sep="\n", file=sys.stderr)
        raise typer.Exit(options.CHECK_FAILED)
    already = " Nothing more was recorded. For another visit, give a new --session."
    print(f"{which} is complete.{already * (not done.runs)}")


def runs(
    study: Annotated[Path, Argument(metavar="DIR", help="The study folder.")],
    plan: Annotated[
        Path | None, Option(metavar="PLAN.toml", help="Also show what this plan still lacks.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Show who has which runs, with their verdicts and notes."""
    with shown_progress() as progress:
        listed = rig.list_runs(study, plan=plan, progress=progress)
    if as_json:
        print(json.dumps([asdict(one) for one in listed], indent=2, default=str))
        return
    width = max((len(one.task) for one in listed), default=0)
    for (subject, label), theirs in groupby(listed, lambda one: (one.subject, one.session)):
        print(f"sub-{subject} ses-{label}")
        for one in theirs:
            verdict = one.verdict.replace("failed", "FAILED") + ", simulated" * one.simulated
            number = "" if one.run is None else f"run-{one.run}"
            print(
                f"  {one.task:{width}}  {number:6}  {verdict}" + f": {one.block}" * bool(one.block)
            )
            remarks = [f"EXCLUDED: {one.excluded}"] * (one.excluded is not None)
            for remark in [*remarks, *one.warnings, *(f"Note: {note}" for note in one.notes)]:
                print("      " + "".join(filter(str.isprintable, remark)))
    n_missing = sum(one.verdict == "missing" for one in listed)
    n_excluded = sum(one.excluded is not None for one in listed)
    lacking = f" Missing: {n_missing}." if plan else ""
    print(f"Runs: {len(listed) - n_missing}. Excluded: {n_excluded}.{lacking}")


def exclude(
    run: Run,
    why: Annotated[str | None, Option(metavar="TEXT", help="The reason; write no names.")] = None,
    undo: Annotated[bool, Option("--undo", help="Include the run again.")] = False,
) -> None:
    """Leave a run out of every analysis, without deleting it."""
    with shown_progress() as progress:
        analysis.exclude(run, why=why, undo=undo, progress=progress)
    print(f"{run.name} is {'included' if undo else 'excluded. To take that back, use --undo'}.")


def relabel(
    run: Run,
    subject: Annotated[str | None, Option(metavar="ID", help="The right code.")] = None,
    session: Annotated[str | None, Option(metavar="ID", help="The right session.")] = None,
) -> None:
    """Move a run that was stored under the wrong subject or session."""
    with shown_progress() as progress:
        header = analysis.relabel(run, subject=subject, session=session, progress=progress)
    print(f"It is now {header}\nReports and galleries that were made before have the old labels.")


def note(
    run: Run, text: Annotated[str, Argument(metavar="TEXT", help="The note; write no names.")]
) -> None:
    """Add a note to a run."""
    with shown_progress() as progress:
        analysis.note(run, text, progress=progress)
    print(f"Noted for {run.name}.")

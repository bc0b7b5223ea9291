"""Subcommands that work with a gallery."""

import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import analysis
import rig
from analysis.for_rig.words import reference_in_words
from rig.cli import options
from rig.cli.collecting import rarely_collecting
from rig.cli.console import opened_console
from rig.cli.importing import Markers
from rig.cli.terminal import shown_progress
from rig.monitoring.reasons import WHY_LOCKED

Gallery = Annotated[Path, Option("--gallery", metavar="GALLERY", help="A file made by enroll.")]
Claim = Annotated[str, Option(metavar="ID", help="The code of the person who is claimed.")]


def enroll(
    study: Annotated[Path, Argument(metavar="STUDY", help="The study folder.")],
    out: Annotated[Path, Option(metavar="GALLERY", help="A new file.")],
    run: Annotated[int | None, Option(metavar="N", help="Only runs of this number.")] = None,
    session: Annotated[str | None, Option(metavar="ID", help="Only this session.")] = None,
    verifier: Annotated[
        str, Option(metavar="NAME", help="From eegrig list verifiers.")
    ] = "default",
    far: Annotated[
        float, Option(metavar="RATE", help="The false accept rate to set the threshold for.")
    ] = 0.01,
    window: options.Window = None,
    event: options.Events = None,
    reference: options.Reference = None,
    settings: options.Settings = None,
    seed: Annotated[
        int, Option(metavar="N", help="Decides which people and samples are held out.")
    ] = 0,
    jobs: Annotated[
        int | None, Option(metavar="N", min=1, max=256, help="Use only N cores.")
    ] = None,
    allow: options.AllowedChecks = None,
) -> None:
    """Enrol a study's people into a gallery, to verify them later."""
    with shown_progress() as progress:
        made = analysis.enroll(
            study,
            out,
            verifier=verifier,
            far=far,
            run=run,
            session=session,
            window=window,
            events=event or (),
            reference=reference,
            settings=options.pairs_of(settings),
            seed=seed,
            threads=jobs,
            allow=allow or (),
            progress=progress,
        )
    supported = far >= made.lowest_supported_far
    aim = f"for {100 * far:.3g}% false accepts" if supported else "with no sure false-accept rate"
    print(
        f"Enrolled {len(made.people)} {'simulated ' * made.simulated}people in {out}, "
        f"with {reference_in_words(made.reference)}. "
        f"The threshold is {made.threshold:.3g}, {aim}.\n"
        f"It rejects {made.frr:.0%} of their own held-out probes; expect more on another day."
    )
    if made.not_locked is not None:
        print(f"Apart from that, {made.not_locked:.0%} of them are not locked to the stimuli.")


def verify(
    file: Annotated[Path, Argument(metavar="FILE", help="Any recording that import reads.")],
    gallery: Gallery,
    claim: Claim,
    as_json: options.AsJson = False,
    sfreq: options.Sfreq = None,
    channels: options.Channels = None,
    unit: options.Unit = None,
    stream: options.Stream = None,
    cnt_bits: options.CntBits = None,
    markers: Markers = None,
) -> None:
    """Decide whether a recording is the claimed person's.

    It answers accept, reject or cannot tell. Only accept exits with 0.
    """
    with shown_progress() as progress, rarely_collecting():
        found = analysis.verify(
            file,
            gallery=gallery,
            claim=claim,
            channels=options.names_of(channels),
            sfreq=sfreq,
            unit=unit,
            stream=stream,
            cnt_bits=cnt_bits,
            markers=options.names_of(",".join(markers)) if markers else None,
            progress=progress,
        )
    if as_json:
        print(json.dumps(asdict(found)))
    elif found.score is None:
        print(f"cannot tell: {found.reason}")
    else:
        print(
            f"{found.decision}: as {'simulated ' * found.simulated}{found.claim} it scores "
            f"{found.score:.3g} over {found.n_usable} probes, and needs {found.threshold:.3g}."
        )
        if found.live_score is not None:
            print(
                f"Its locking to the file's markers is {found.live_score:.1f}, and needs "
                f"{found.live_threshold:.1f}. {found.reason or ''}".strip()
            )
    if found.decision != "accept":
        raise typer.Exit(options.CHECK_FAILED)


def monitor(
    rig_file: options.RigName,
    gallery: Gallery,
    claim: Claim,
    protocol: Annotated[
        str | None,
        Option("--protocol", metavar="PROTOCOL", help="Present this protocol meanwhile."),
    ] = None,
    settings: options.Settings = None,
    replay_check: Annotated[
        float | None,
        Option(metavar="S", help="Every S seconds, check that the EEG is live and no recording."),
    ] = None,
    wearer: Annotated[
        str | None, Option(metavar="ID", help="Who wears the simulated rig; by default the claim.")
    ] = None,
    allow: options.Allowed = None,
    screened: options.Screened = False,
    console: options.WithConsole = False,
    port: options.Port = 0,
    no_browser: options.NoBrowser = False,
) -> None:
    """Keep verifying whoever wears the headset.

    It prints a line of JSON each second, and ends when it no longer trusts the wearer.
    """
    asked: dict[str, Any] = {"gallery": gallery, "claim": claim, "protocol": protocol}
    asked |= {"settings": options.pairs_of(settings), "replay_check": replay_check}
    asked |= {"wearer": wearer, "allow": allow or (), "screened": screened}
    with shown_progress() as progress:

        def watch(verdict: "rig.Verdict") -> None:
            print(json.dumps(asdict(verdict)), flush=True)
            progress.trust(verdict)

        if console:
            with opened_console(rig_file, None, port, no_browser) as page:
                last = page.monitor(watch=watch, **asked)
        else:
            confirm = _ask if options.at_a_terminal() else None
            last = rig.monitor(
                rig=rig_file, confirm=confirm, watch=watch, progress=progress, **asked
            )
    print(f"Locked at {last.time_s:.0f} s: {WHY_LOCKED[last.reason or '']}.", file=sys.stderr)
    if last.reason != "ended":
        raise typer.Exit(options.CHECK_FAILED)


def forget(
    subject: Annotated[
        str, Argument(metavar="ID", help="The code of the person who has withdrawn.")
    ],
    gallery: Annotated[
        Path | None, Option("--gallery", metavar="GALLERY", help="Remove them from this gallery.")
    ] = None,
    study: Annotated[
        Path | None, Option(metavar="DIR", help="Delete all their files from this study.")
    ] = None,
    yes: Annotated[bool, Option("--yes", help="Delete without asking.")] = False,
) -> None:
    """Remove a person from a gallery, a study or both."""
    with shown_progress() as progress:
        changed = analysis.forget(
            subject,
            gallery=gallery,
            study=study,
            confirm=lambda question: yes or (options.at_a_terminal() and _ask(question)),
            progress=progress,
        )
    for path in changed:
        print(f"Refitted {path}" if path == gallery else f"Deleted {path}")
    print("Reports, other galleries and backups may still hold them. Delete those yourself.")


def _ask(question: str) -> bool:
    return typer.confirm(question, err=True)

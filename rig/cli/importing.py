"""The subcommand that brings other programs' recordings into a study."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import analysis
import rig
from rig.cli.options import Channels, CntBits, Sfreq, Stream, Unit, names_of
from rig.cli.terminal import shown_progress

Markers = Annotated[
    list[str] | None,
    Option(metavar="NAME", help="A column or channel with markers that is not found by itself."),
]


def import_(
    file: Annotated[
        Path,
        Argument(
            metavar="MANIFEST.csv|FILE",
            help="A table of recordings and whose they are, or one recording.",
        ),
    ],
    study: Annotated[
        Path | None, Option(metavar="DIR", help="The study folder; made if it is new.")
    ] = None,
    subject: Annotated[
        str | None, Option(metavar="ID", help="For one recording: the person's code.")
    ] = None,
    task: Annotated[
        str | None, Option(metavar="NAME", help="For one recording: what the person did.")
    ] = None,
    session: Annotated[
        str | None, Option(metavar="ID", help="For one recording: its session; by default 1.")
    ] = None,
    sfreq: Sfreq = None,
    channels: Channels = None,
    unit: Unit = None,
    stream: Stream = None,
    cnt_bits: CntBits = None,
    markers: Markers = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Only say how each file is understood; store nothing.")
    ] = False,
) -> None:
    """Add other programs' recordings to a study.

    It reads EDF, BDF, GDF, BrainVision, EEGLAB, FIF, XDF, Neuroscan, Curry, EGI, ANT Neuro,
    Nihon Kohden, Persyst, BCI2000 and MNE's other formats; .mat, .npz and .xlsx; and text from
    Emotiv, OpenBCI, BrainFlow, Muse, OpenViBE or any table with a row for each sample.
    """
    options: dict[str, Any] = {
        "channels": names_of(channels),
        "sfreq": sfreq,
        "unit": unit,
        "stream": stream,
        "cnt_bits": cnt_bits,
        "markers": names_of(",".join(markers)) if markers else None,
    }
    if dry_run:
        with shown_progress() as progress:
            lines = analysis.preview_import(file, progress=progress, **options)
        print(*lines, sep="\n")
        return
    if study is None:
        raise rig.RigError("Name the study with --study DIR, or look first with --dry-run.")
    summaries: list[str] = []
    options["on_summary"] = summaries.append
    with shown_progress() as progress:
        if subject is task is session is None:
            runs = analysis.import_manifest(file, study, progress=progress, **options)
        elif subject is None or task is None:
            raise rig.RigError(
                "One recording needs --subject and --task; a manifest takes neither."
            )
        else:
            runs = analysis.import_file(
                file,
                study,
                subject=subject,
                task=task,
                session="1" if session is None else session,
                progress=progress,
                **options,
            )
    outcome = f"Runs added to {study}: {len(runs)}." if runs else f"{study} already has all of it."
    print(*summaries, outcome, sep="\n")

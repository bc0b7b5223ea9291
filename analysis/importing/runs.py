"""Writing an opened file into the study as a run."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from analysis.importing.decoding.samples import Samples
from analysis.signals.events import Event
from analysis.study.names import RunId
from analysis.study.sidecar import Provenance
from analysis.study.writer import NewRun, write_description, write_samples

_LONGEST_NAME = 1000


def write_imported(
    root: Path, run: RunId, samples: Samples, checksum: str, given_ids: Mapping[str, str]
) -> None:
    source, request = samples.source, samples.request
    # Where a file has no numbers is known only once it has been read.
    n_samples = write_samples(root, run, samples.blocks())
    if gaps := [*source.gap_events(), *samples.blank_events()]:
        seconds = sum(gap.duration for gap in gaps)
        request.note(
            f"{seconds:.3g} s of samples are lost, marked as BAD_gap in {len(gaps)} places."
        )
    if request.hints.sfreq not in (None, source.sfreq):
        request.note(f"it says {source.sfreq:g} Hz, so --sfreq was not used.")
    provenance = Provenance(
        origin="imported",
        source_sha256=checksum,
        given_ids=dict(given_ids),
        measured_sfreq=source.measured_sfreq,
    )
    described = NewRun(
        id=run,
        sfreq=source.sfreq,
        ch_names=source.channels.names,
        blocks=(),
        events=[*_within(samples), *gaps],
        provenance=provenance,
        bad_channels=source.bad_channels,
        manufacturer=source.manufacturer,
        mains_hz=source.mains_hz,
    )
    write_description(root, described, n_samples)


def _within(samples: Samples) -> list[Event]:
    source = samples.source
    half_s, end_s = 0.5 / source.sfreq, source.n_samples / source.sfreq
    kept = [
        replace(
            event,
            onset=max(0.0, event.onset),
            duration=max(0.0, event.duration),
            trial_type=_printable(event.trial_type),
        )
        for event in source.events
        if -half_s <= event.onset <= end_s
    ]
    if n_outside := len(source.events) - len(kept):
        samples.request.note(f"{n_outside} markers lie outside its samples, and were left out.")
    return kept


def _printable(name: str) -> str:
    return "".join(one if one.isprintable() else " " for one in name[:_LONGEST_NAME])

"""Writing an opened file into the study as a run."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

from analysis.files.checksum import file_sha256
from analysis.importing.decoding.samples import Samples
from analysis.signals.events import GAP, PADDING, Event
from analysis.study.names import RunId
from analysis.study.sidecar import Provenance
from analysis.study.writer import NewRun, write_description, write_samples


def write_imported(
    root: Path, run: RunId, samples: Samples, checksum: str, given_ids: Mapping[str, str]
) -> list[Event]:
    """Write the run under `root`, and return its events."""
    source = samples.source
    # Where a file has no numbers is known only once it has been read.
    n_samples = write_samples(root, run, samples.blocks())
    events = all_events(samples)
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
        events=events,
        provenance=provenance,
        bad_channels=source.bad_channels,
        manufacturer=source.manufacturer,
        mains_hz=source.mains_hz,
    )
    write_description(root, described, n_samples)
    return events


def all_events(samples: Samples) -> list[Event]:
    """The markers, gaps and padding of a file whose samples have all been read, with notes."""
    source, request = samples.source, samples.request
    filled = [*source.gap_events(), *samples.blank_events()]
    for name, cause in ((GAP, "are lost"), (PADDING, "stand still on every channel")):
        if spans_s := [event.duration for event in filled if event.trial_type == name]:
            request.note(
                f"{round(sum(spans_s), 3):g} s of samples {cause}, "
                f"marked as {name} in {len(spans_s)} places."
            )
    if request.hints.sfreq not in (None, source.sfreq):
        request.note(f"it says {source.sfreq:g} Hz, so --sfreq was not used.")
    # A BIDS table's own columns may hold anything, also names.
    return [Event(e.onset, e.duration, e.trial_type) for e in [*source.events, *filled]]


def checksum_of(samples: Samples) -> str:
    """That of the file with the samples, or of the samples where no one file holds them."""
    if samples.source.samples_file.is_file():
        return file_sha256(samples.source.samples_file)
    digest = hashlib.sha256()
    for volts in samples.blocks():
        digest.update(volts.T.tobytes())
    return digest.hexdigest()

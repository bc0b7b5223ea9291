"""EDF, EDF+ and BDF, with what BioSemi and Emotiv store in them."""

import re
from dataclasses import replace

import numpy as np

from analysis.computing.arrays import Floats
from analysis.errors import StudyError
from analysis.importing.decoding.channels import choose_eeg, listing
from analysis.importing.decoding.companions import Companions
from analysis.importing.decoding.marker_list import with_listed_markers
from analysis.importing.decoding.triggers import find_steps, merged, trigger_events
from analysis.importing.formats.edf.records import Records, Signal
from analysis.importing.request import Request
from analysis.importing.source import Source, after_gaps, block_bounds
from analysis.signals.events import Event

# An onset, perhaps a duration, and texts that each end in 0x14.
_ANNOTATIONS = re.compile(rb"([+-][0-9]{1,12}\.?[0-9]*)(?:\x15([0-9]{1,12}\.?[0-9]*))?\x14([^\0]*)")
_NEW_EPOCH, _CMS_IN_RANGE, _MK2 = 1 << 16, 1 << 20, 1 << 23


def open_edf(request: Request) -> Source:
    records = Records(request)
    signals = [one for one in records.signals if one.n_samples and not one.is_annotations]
    if not signals:
        raise StudyError(f"{request.path} holds only annotations. Give the file with the EEG.")
    if not records.seconds > 0:
        raise request.damaged("its header gives the records no duration")
    choice = choose_eeg(request, [signal.label for signal in signals])
    eeg = [signals[row] for row in choice.rows]
    if len(rates := {signal.n_samples / records.seconds for signal in eeg}) > 1:
        raise StudyError(
            f"The EEG signals of {request.path} have different rates ({sorted(rates)} Hz). "
            "Choose those of one rate with --channels."
        )
    sfreq, n_stored = rates.pop(), eeg[0].n_samples * records.count
    request.check_sfreq(sfreq)
    others = [one for one in signals if one not in eeg and one.n_samples == eeg[0].n_samples]
    status = next((one for one in others if one.label.lower() == "status"), None)
    from_biosemi = status is not None and records.sample_bytes == 3

    def read_other(number: int, start: int, stop: int) -> Floats:
        # Scaling leaves a whole number up to a digital step away from itself.
        return np.asarray(records.physical([others[number]], start, stop)[0].round())

    labels = {n: one.label for n, one in enumerate(others) if not (from_biosemi and one is status)}
    companions = Companions(request, labels, read_other, n_stored)
    marks = companions.events(sfreq)
    if status and from_biosemi:
        marks += _status_events(request, records, status, sfreq)
    annotations, gaps = _annotations(request, records, eeg[0].n_samples)
    if not gaps and not records.may_pause:
        gaps = companions.gaps(sfreq)
        annotations = after_gaps(annotations, gaps, sfreq)
    source = Source(
        samples_file=request.path,
        sfreq=sfreq,
        n_stored=n_stored,
        channels=choice,
        read=lambda start, stop: records.physical(eeg, start, stop),
        units=[signal.unit for signal in eeg],
        events=merged(annotations, after_gaps(marks, gaps, sfreq), sfreq),
        gaps=gaps,
        manufacturer="BioSemi" if from_biosemi else None,
    )
    return with_listed_markers(request, source)


def _status_events(request: Request, records: Records, status: Signal, sfreq: float) -> list[Event]:
    parts = block_bounds(status.n_samples * records.count, 4)
    steps = find_steps(records.digital([status], *part)[0] for part in parts)
    if steps is None:
        request.note("its Status channel changes too often to hold triggers.")
        return []
    bits = steps.values.astype(np.int64)
    # Other programs' BDF leaves the device's bits at zero.
    if (bits & (_MK2 | _CMS_IN_RANGE)).any() and (adrift := bits & _CMS_IN_RANGE == 0).any():
        seconds = steps.lengths[adrift].sum() / sfreq
        request.note(
            f"the CMS electrode was out of range for {seconds:.3g} s, so that part is not EEG."
        )
    if (resumed := steps.starts[1:][np.diff(bits & _NEW_EPOCH) > 0]).size:
        times = listing([f"{sample / sfreq:g} s" for sample in resumed], 5)
        request.note(f"saving was paused at {times}, so its parts are joined there.")
    return trigger_events(request, steps, sfreq)


def _annotations(
    request: Request, records: Records, per_record: int
) -> tuple[list[Event], dict[int, int]]:
    """The events, and the pauses between records. Each record's first entry gives its time."""
    events, gaps, began_s, n_lost = [], {}, 0.0, 0
    for record, content in enumerate(records.annotation_bytes()):
        for place, (onset, duration, texts) in enumerate(_ANNOTATIONS.findall(content)):
            keeps_time = place == 0 and texts.startswith(b"\x14")
            if keeps_time and record == 0:
                began_s = float(onset)
            elif keeps_time and records.may_pause:
                late = round(((float(onset) - began_s) / records.seconds - record) * per_record)
                if late < n_lost - 1:
                    raise request.damaged(f"record {record + 1} begins before the last one ends")
                if late > n_lost:
                    gaps[record * per_record], n_lost = late - n_lost, late
            events += [
                Event(float(onset), float(duration or 0), _text(text))
                for text in texts.split(b"\x14")
                if text.strip()
            ]
        request.check_event_count(len(events))
    return [replace(event, onset=event.onset - began_s) for event in events], gaps


def _text(content: bytes) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError:  # EDF+ prescribes UTF-8, but many recorders write Latin-1
        return content.decode("latin-1")

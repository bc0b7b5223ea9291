"""EDF, EDF+ and BDF, with what BioSemi and Emotiv store in them."""

import re
from functools import partial

import numpy as np

from analysis.computing.arrays import Floats
from analysis.errors import StudyError
from analysis.importing.decoding.breaks import joins_at
from analysis.importing.decoding.channels import choose_eeg, kind_of_unit
from analysis.importing.decoding.companions import Companion, Companions
from analysis.importing.decoding.levels import find_steps
from analysis.importing.decoding.marker_list import with_listed_markers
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
    choice = choose_eeg(
        request, [one.label for one in signals], [kind_of_unit(one.unit) for one in signals]
    )
    eeg = [signals[row] for row in choice.rows]
    if len(rates := {signal.n_samples / records.seconds for signal in eeg}) > 1:
        raise StudyError(
            f"The EEG signals of {request.path} have different rates ({sorted(rates)} Hz). "
            "Choose those of one rate with --channels."
        )
    sfreq, n_stored = rates.pop(), eeg[0].n_samples * records.count
    request.check_sfreq(sfreq)
    others = [one for one in signals if one not in eeg]
    statuses = [
        one for one in others if one.label.lower() == "status" and records.sample_bytes == 3
    ]
    companions = [
        Companion(
            one.label,
            partial(_digital if one in statuses else _physical, records, one),
            one.n_samples * records.count,
        )
        for one in others
    ]
    annotations, pauses = _annotations(request, records, eeg[0].n_samples)
    for status in statuses:
        annotations += after_gaps(_status_marks(request, records, status), pauses, sfreq)
    events, gaps = Companions(request, companions, n_stored).timeline(
        sfreq, annotations, pauses if pauses or records.may_pause else None
    )
    source = Source(
        samples_file=request.path,
        sfreq=sfreq,
        n_stored=n_stored,
        channels=choice,
        read=lambda start, stop: records.physical(eeg, start, stop),
        units=[signal.unit for signal in eeg],
        events=events,
        gaps=gaps,
        manufacturer="BioSemi" if statuses else None,
    )
    return with_listed_markers(request, source)


def _digital(records: Records, signal: Signal, start: int, stop: int) -> Floats:
    return np.asarray(records.digital([signal], start, stop)[0])


def _physical(records: Records, signal: Signal, start: int, stop: int) -> Floats:
    values: Floats = records.physical([signal], start, stop)[0]
    # Scaling leaves a whole number up to a digital step away from itself.
    return np.where(np.abs(values - values.round()) <= abs(signal.gain), values.round(), values)


def _status_marks(request: Request, records: Records, status: Signal) -> list[Event]:
    """Where BioSemi's own bits say that saving was paused, or that the loop was open."""
    sfreq, parts = (
        status.n_samples / records.seconds,
        block_bounds(status.n_samples * records.count, 4),
    )
    if (steps := find_steps(_digital(records, status, *part) for part in parts)) is None:
        return []
    bits = steps.values.astype(np.int64)
    marks = joins_at(steps.starts[1:][np.diff(bits & _NEW_EPOCH) > 0].tolist(), sfreq)
    # Other programs' BDF leaves the device's bits at zero.
    if (bits & (_MK2 | _CMS_IN_RANGE)).any() and (adrift := bits & _CMS_IN_RANGE == 0).any():
        seconds = steps.lengths[adrift].sum() / sfreq
        request.note(
            f"the CMS electrode was out of range for {seconds:.3g} s, so that part is not EEG."
        )
        steps = steps.changed_to(adrift.astype(np.int64))
        spans = np.column_stack([steps.starts, steps.lengths])[steps.values == 1] / sfreq
        marks += [
            Event(at_s, for_s, "BAD_cms") for at_s, for_s in spans.tolist() if not adrift.all()
        ]
    return marks


def _annotations(
    request: Request, records: Records, per_record: int
) -> tuple[list[Event], dict[int, int]]:
    """The events, and the pauses between records. Each record's first entry gives its time."""
    events, gaps, began_s, n_lost = [], {}, 0.0, 0
    sfreq = per_record / records.seconds
    # A file that calls itself continuous may have rough times, but not a whole record's leap.
    least = 0 if records.may_pause else per_record - 1
    for record, content in enumerate(records.annotation_bytes()):
        for place, (onset, duration, texts) in enumerate(_ANNOTATIONS.findall(content)):
            keeps_time = place == 0 and texts.startswith(b"\x14")
            if keeps_time and record == 0:
                began_s = float(onset)
            elif keeps_time:
                late = round((float(onset) - began_s) * sfreq) - record * per_record - n_lost
                if late > least:
                    gaps[record * per_record], n_lost = late, n_lost + late
                elif late < -1 and records.may_pause:  # its clock was set back
                    events += joins_at([record * per_record + n_lost], sfreq)
                    began_s += late / sfreq
            events += [
                Event(float(onset) - began_s, float(duration or 0), _text(text))
                for text in texts.split(b"\x14")
                if text.strip()
            ]
        request.check_event_count(len(events))
    return events, gaps


def _text(content: bytes) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError:  # EDF+ prescribes UTF-8, but many recorders write Latin-1
        return content.decode("latin-1")

"""One line on what was understood of a file, so that a misreading shows at a glance."""

from collections import Counter
from collections.abc import Sequence

from analysis.importing.decoding.channels import listing
from analysis.importing.decoding.samples import Samples
from analysis.signals.events import Event

_MOST_EVENT_NAMES = 12


def summary_of(name: str, samples: Samples, events: Sequence[Event]) -> str:
    source = samples.source
    channels = source.channels.names
    counts = Counter(event.trial_type[:40] for event in sorted(events, key=lambda one: one.onset))
    named = [f"{event} ({count})" for event, count in counts.items()]
    return (
        f"{name}: {len(channels)} channel{'s' * (len(channels) > 1)} ({listing(channels, 8)}), "
        f"{source.sfreq:g} Hz, {round(source.n_samples / source.sfreq, 2):g} s, "
        f"{float(f'{samples.typical_volts * 1e6:.2g}'):g} µV RMS; "
        f"{f'events: {listing(named, _MOST_EVENT_NAMES)}' if named else 'no events'}."
    )

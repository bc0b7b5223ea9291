"""The replay check on real EEG: how often true markers pass, and how often shifted ones do."""

import numpy as np

from analysis.gallery.replay_check import ALPHA, locking_p_value
from analysis.recordings import read_study
from analysis.verifiers.sampling import onsets_of, tile
from tests.benchmarks.public import imported

N_SHIFTS = 5


def passes(recording, seconds, rng):
    """For each stretch with markers: their number, and which of the timings pass."""
    onsets_s = onsets_of(event for event in recording.events if not event.marks_bad_signal)
    for start_s in tile(onsets_s[0], recording.seconds, seconds):
        eeg = recording.load(start_s, start_s + seconds)
        since_s = onsets_s[(onsets_s >= start_s) & (onsets_s < start_s + seconds)] - start_s
        shifts_s = [0, *rng.uniform(2, seconds - 2, N_SHIFTS)]
        timings = [start_s + (since_s + shift_s) % seconds for shift_s in shifts_s]
        # What a replay really meets: the monitor's own stimuli, of which the EEG knows nothing.
        timings += [start_s + rng.uniform(0.5, 1, 2 * seconds).cumsum() for _ in range(N_SHIFTS)]
        yield since_s.size, *(locking_p_value(eeg, at_s, rng) <= ALPHA for at_s in timings)


def main():
    rng = np.random.default_rng(0)
    for name in ("muse-cueing", "motor-imagery"):
        with imported(name) as study:
            for seconds in (30, 60, 120):
                rows = [row for one in read_study(study) for row in passes(one, seconds, rng)]
                counts, hits, *false = np.array(rows).T
                shifted, fresh = np.split(np.array(false), 2)
                print(
                    f"{name}, {seconds} s, about {np.median(counts):.0f} markers: "
                    f"{hits.sum()} of {hits.size} true pass ({hits.mean():.0%}), "
                    f"{shifted.sum()} of {shifted.size} shifted ({shifted.mean():.1%}), "
                    f"{fresh.sum()} of {fresh.size} fresh challenges ({fresh.mean():.1%})",
                    flush=True,
                )


if __name__ == "__main__":
    main()

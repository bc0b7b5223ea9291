"""The analysis beside the usual libraries, in one run. Run: python -m tests.benchmarks.speed

Rows are CPU time on one thread each. Where a peer would take hours, a sample of its steps is timed
and scaled up. All the data is synthetic. The run stops if a result differs from its peer's.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from threadpoolctl import threadpool_limits

from tests.benchmarks import speed_caps, speed_jobs, speed_kernels
from tests.benchmarks.speed_cards import sweep_row
from tests.benchmarks.speed_timing import show

ROWS = (
    speed_kernels.sample_entropy_row,
    speed_kernels.lyapunov_row,
    speed_kernels.grid_row,
    speed_kernels.emd_row,
    sweep_row,
    speed_kernels.ensemble_row,
)
PARTS = ("rows", "fusion", "caps", "events", "scale-default", "scale-fusion")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--caps", nargs="+", type=int, default=(64, 128, 256), metavar="CHANNELS")
    parser.add_argument("--channels", type=int, default=16, help="for scale-default")
    parser.add_argument("--seconds", type=int, default=120, help="of a run, for scale-default")
    parser.add_argument("--recordings", type=int, default=4, help="of a person, for scale-fusion")
    options = parser.parse_args()
    with threadpool_limits(1), TemporaryDirectory() as name:
        folder, wanted = Path(name), set(options.only)
        if "rows" in wanted:
            print(f"{'Work':42}{'Peer':14}{'its time':>9}{'ours':>10}{'ratio':>10}{'target':>8}")
            for row in ROWS:
                show(row())
        if wanted - {"rows"}:
            speed_jobs.warm_up(folder)
            speed_caps.warm_up(folder)
        if "fusion" in wanted:
            speed_jobs.whole_job(folder)
            speed_jobs.one_decision()
            speed_jobs.start_up()
        if "caps" in wanted:
            speed_caps.caps(folder, options.caps)
        if "events" in wanted:
            speed_caps.many_events(folder)
        if "scale-default" in wanted:
            speed_caps.scale(folder, options.channels, options.seconds)
        if "scale-fusion" in wanted:
            speed_jobs.scale(folder, options.recordings)


if __name__ == "__main__":
    main()

"""`coded-response` on real responses to codes, and `monitor` with it on the simulated rig."""

from collections import Counter
from contextlib import nullcontext
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from analysis import analyze, enroll
from analysis.gallery import looks
from analysis.gallery.claim import Claim
from analysis.recordings import read_study
from analysis.verifiers.coded_response import LOCKED_Z
from tests.benchmarks.public import imported
from tests.support.monitoring import enrol_by_code, replayed, swapped, unlocked_s, verdicts

OPTIONS = {"window": 4, "events": ["rise", "fall"]}
PEOPLE, SWAP_S = "abcdefghij", 8


def real_report(study, folder):
    found = analyze(study, folder / "report", verifiers=["coded-response"], **OPTIONS)
    figures = found["verifiers"]["coded-response"]
    print({key: figures[key] for key in ("eer", "eer_interval", "liveness", "control")})
    for table in ("coded-lengths", "coded-liveness"):
        print((folder / "report/tables" / f"{table}.csv").read_text("utf-8"))


def real_decisions(study, folder):
    """Both answers together, at the gallery's own thresholds. Impostors are enrolled people."""
    enroll(study, folder / "real", verifier="coded-response", run=1, **OPTIONS)
    eegs = {one.id.subject: one.load() for one in read_study(study) if one.id.run == 2}
    passed = {key: [] for key in product(("owners", "impostors"), ("probe", "challenge"))}
    for claimed in eegs:
        claim = Claim(folder / "real", claimed)
        for wearer, eeg in eegs.items():
            who, scores = "owners" if wearer == claimed else "impostors", claim.scores(eeg)[1]
            locking = claim.locking(eeg)
            passed[who, "probe"] += list((scores >= claim.threshold.score) & (locking >= LOCKED_Z))
            for first in range(0, scores.size - looks.N_LOOKS + 1, looks.N_LOOKS):
                so_far = (slice(first, first + n + 1) for n in range(looks.N_LOOKS))
                passed[who, "challenge"].append(
                    any(
                        scores[some].mean() >= claim.challenge_threshold
                        and looks.replay_p(locking[some]) <= looks.ALPHA
                        for some in so_far
                    )
                )
    for (who, what), outcomes in passed.items():
        print(f"{who}, each {what}: {np.mean(outcomes):.1%} of {len(outcomes)} pass")


def simulated_monitor(folder):
    gallery = enrol_by_code(folder, PEOPLE)
    cases = {
        "owner, same fitting": lambda n: (nullcontext(), {}),
        "owner, another fitting": lambda n: (nullcontext(), {"session": str(2 + n)}),
        "replay": lambda n: (replayed(n), {}),
        "stranger": lambda n: (nullcontext(), {"wearer": f"stranger{n}"}),
        f"swap at {SWAP_S} s": lambda n: (swapped(f"z{n}", SWAP_S), {"settings": {"trials": 2}}),
    }
    for name, case in cases.items():
        runs = []
        for n, claim in enumerate(PEOPLE * 5):
            scene, options = case(n)
            with scene:
                runs.append(
                    verdicts(gallery, claim, run=n, **{"settings": {"trials": 1}} | options)
                )
        spans_s = [(times[0], times[-1]) for one in runs if (times := unlocked_s(one))]
        first_s, last_s = np.median(spans_s, axis=0) if spans_s else (np.nan, np.nan)
        print(
            f"Simulated {name}: {len(spans_s)} of {len(runs)} unlock, in the median from "
            f"{first_s:.1f} to {last_s:.1f} s; they end at a median of "
            f"{np.median([one[-1].time_s for one in runs]):.1f} s,",
            dict(Counter(one[-1].reason for one in runs)),
            flush=True,
        )


def main():
    with TemporaryDirectory() as folder:
        simulated_monitor(Path(folder))
        with imported("coded-vep") as study:
            real_decisions(study, Path(folder))
            real_report(study, Path(folder))


if __name__ == "__main__":
    main()

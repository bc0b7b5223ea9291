"""Every verifier on real EEG: its EER, and its error rates as promised and as met."""

from analysis import analyze
from analysis.report.wording import interval, percent
from analysis.verifiers import papers
from analysis.verifiers.catalog import VERIFIERS
from tests.benchmarks.public import imported


def of(*some):
    return [name for name, kind in VERIFIERS.items() if getattr(kind, "paper", None) in some]


ANALYSES = {
    "epoc-pictures": {
        "verifiers": ["default", *of(papers.ULTRASOUND, papers.CARDS)],
        "window": 4,
    },
    "picture-erp": {
        "verifiers": ["default", *of(papers.FLASH, papers.CHECKERBOARD, papers.CARDS)],
        "events": ["first", "match", "nomatch"],
    },
    "motor-imagery": {"verifiers": ["default", *of(papers.MOTOR_IMAGERY)], "events": ["T1", "T2"]},
}


def main():
    print("Verifier, probes, EER (interval), rank 1, FAR promised and met, FRR promised and met")
    for name, options in ANALYSES.items():
        with imported(name) as study:
            results = analyze(study, study.with_name("report"), brief=True, **options)
        print(name)
        for verifier, one in results["verifiers"].items():
            n = one["n_genuine_probes"]
            eer = f"{percent(one['eer'], n)} ({interval(one['eer_interval'], n)})"
            rates = (f"{one[key + '_promised']:.0%}, {one[key]:.0%}" for key in ("far", "frr"))
            rank1 = f"{one['identification']['rank1']:.0%}"
            print("", f"`{verifier}`", n, eer, rank1, *rates, "", sep=" | ", flush=True)


if __name__ == "__main__":
    main()

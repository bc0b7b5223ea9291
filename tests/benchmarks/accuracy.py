"""The EER of `default` on real EEG, by band, probe length and the dealing of the folds."""

from analysis import analyze
from tests.benchmarks.public import imported


def figures(study, window, seed=0):
    out, brief = study.with_name(f"report-{window}-{seed}"), (window, seed) != (4, 0)
    results = analyze(study, out, verifiers=["default"], window=window, seed=seed, brief=brief)
    return results["verifiers"]["default"]


def in_words(found):
    if "eer" not in found:
        return "too short"
    return "{:.1%} ({:.1%} to {:.1%})".format(found["eer"], *found["eer_interval"])


def main():
    for name in ("epoc-pictures", "muse-cueing"):
        with imported(name) as study:
            for window in (1, 2, 4, 8, 15, 25, 30):
                found = figures(study, window)
                print(f"{name}, {window} s: {in_words(found)}")
                for band, one in found.get("bands", {}).items():
                    print(f"  {band} Hz: {in_words(one)}")
            others = ", ".join(f"{figures(study, 4, seed)['eer']:.1%}" for seed in range(1, 5))
            print(f"{name}, 4 s, seeds 1 to 4: {others}", flush=True)


if __name__ == "__main__":
    main()

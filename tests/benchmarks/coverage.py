"""How often the 95% interval holds the population's EER, and how wide it is. All is simulated."""

import numpy as np

from analysis.evaluation.scoring.uncertainty import for_people_like_these
from tests.analysis.evaluation.populations import POPULATIONS, true_eer

SIZES = (5, 10, 20, 40)
N_STUDIES = 200
PILOT, MARGIN = 10, 0.05


def studies(population, n_people, count):
    rng = np.random.default_rng(n_people)
    return [for_people_like_these(population.study(n_people, rng), n) for n in range(count)]


def main():
    print(f"Coverage (median width in points) in {N_STUDIES} studies of {SIZES} people; then the")
    print(f"people whom {PILOT} advise for ±{100 * MARGIN:g} points, and the margin that they give")
    for name, population in POPULATIONS.items():
        eer, cells = true_eer(population), []
        found = {size: studies(population, size, N_STUDIES) for size in SIZES}
        for some in found.values():
            low, high = np.transpose([one.interval for one in some])
            covered = np.mean((low <= eer) & (eer <= high))
            cells.append(f"{covered:.1%} ({100 * np.median(high - low):.0f})")
        advised = round(np.median([one.people_needed[MARGIN] for one in found[PILOT]]))
        margin = np.median([np.ptp(one.interval) / 2 for one in studies(population, advised, 15)])
        print(f"| {name} | {eer:.1%} |", *(f"{cell} |" for cell in cells), end=" ")
        print(f"{advised}: ±{100 * margin:.1f} |", flush=True)


if __name__ == "__main__":
    main()

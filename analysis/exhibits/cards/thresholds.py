"""Both errors at each threshold, in the four cases of Yamashita et al. (2020, Figure 8)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.computing.arrays import Floats
from analysis.evaluation.dividing.samples import Samples
from analysis.evaluation.evaluate import Evaluation
from analysis.evaluation.scoring.folds import Fold, Scores, genuine_probes, pooled
from analysis.evaluation.scoring.rates import Rate, share_below
from analysis.exhibits.cards.sweep import MOST_CARDS, label, with_more_cards
from analysis.exhibits.kinds import Cell, Curves, Exhibit, Table, error_lines
from analysis.verifiers.published.correlation_svm import SFREQ, CorrelationSvm

THRESHOLDS = np.arange(1, 10) / 10
AXES = "Threshold (%)", "Error (%)"

_UNFILTERED_START_S = 33 / SFREQ  # the paper's C1 (34), its best with five cards


@dataclass(frozen=True)
class Case:
    """One panel: a condition, and the number of cards in a probe."""

    letter: str
    condition: str
    n_cards: int
    folds: list[Fold]
    n_trials: int

    @property
    def cards(self) -> str:
        return f"{self.n_cards} card{'s' * (self.n_cards > 1)}"

    @property
    def title(self) -> str:
        return f"({self.letter}) {self.condition.partition(' from')[0]}, {self.cards}"

    @property
    def claims(self) -> Scores:
        return pooled(fold.headline() for fold in self.folds)

    @property
    def percents(self) -> Floats:
        """Thresholds to draw. They end past the highest ratio, which few trials keep low."""
        highest = max(np.nanmax(fold.scores, initial=0) for fold in self.folds)
        return np.linspace(0, min(100, np.ceil(100 * highest) + 1), 201)


def figure_8_cases(evaluation: Evaluation, verifier: CorrelationSvm) -> list[Case]:
    """The paper's two conditions, so that none is chosen on this study's probes."""
    experiment = evaluation.experiment
    start_s = min(_UNFILTERED_START_S, verifier.trial - verifier.epoch)
    raw = replace(verifier, filter="A1", artifacts="B1", start=start_s, centre=False)
    samples = experiment.collect(raw.features)
    return [
        *_one_and_most("ab", verifier, evaluation.folds, evaluation.samples),
        *_one_and_most("cd", raw, experiment.folds(raw, samples), samples),
    ]


def _one_and_most(
    letters: str, verifier: CorrelationSvm, folds: list[Fold], samples: Samples
) -> list[Case]:
    n_trials = genuine_probes(folds)
    one, *more = (
        Case(letters[count > 1], label(verifier), count, joined, max(1, n_trials // count))
        for count, joined in with_more_cards(folds, samples, MOST_CARDS).items()
    )
    return [one, *[case for case in more if all(side.size for side in case.claims)][-1:]]


def threshold_exhibits(cases: Sequence[Case]) -> list[Exhibit]:
    most = max(case.n_cards for case in cases)
    shortfall = (
        f" No probe has the paper's {MOST_CARDS} different cards: the most is {most}."
        if most < MOST_CARDS
        else ""
    )
    caption = (
        "A probe claims an identity, and passes if that person's confidence ratio reaches the "
        "threshold. Ratios are rescaled to 20 registrants, so 5% favours nobody. The headline, "
        f"{cases[0].condition}, is followed by the unfiltered {cases[-1].condition}, which may be "
        f"measuring electrode offsets (Figure 8).{shortfall}"
    )
    panels = {
        case.title: error_lines(case.percents, *(100 * side for side in case.claims))
        for case in cases
    }
    return [
        Curves("cards-threshold", "Both errors against the threshold", caption, *AXES, panels),
        _at_thresholds([case for case in cases if case.n_cards == most], shortfall),
    ]


def _at_thresholds(cases: Sequence[Case], shortfall: str) -> Table:
    columns: dict[str, list[Cell]] = {"Threshold": [f"{one:.0%}" for one in THRESHOLDS]}
    for case in cases:
        frr, refused = (share_below(side, THRESHOLDS) for side in case.claims)
        for name, rates in (("FRR", frr), ("FAR", 1 - refused)):
            columns[f"{case.title}: {name}"] = [Rate(r, case.n_trials) for r in rates.tolist()]
    caption = (
        "The same curves in numbers (Table 4). The paper gives the FRR only, which any method can "
        f"lower by accepting more impostors, so the FAR stands beside it.{shortfall}"
    )
    rows = list(zip(*columns.values(), strict=True))
    return Table("cards-rejections", "Errors at each threshold", caption, list(columns), rows)

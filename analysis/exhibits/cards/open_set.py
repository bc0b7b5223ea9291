"""The decision rule of Yamashita et al. (2020, §4.3), in which nobody claims an identity.

A probe is accepted as the registrant with the highest ratio, if that reaches the threshold.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.computing.arrays import Bools, Floats
from analysis.evaluation.scoring.folds import Fold, pooled_eer
from analysis.evaluation.scoring.rates import Rate, error_curve, share_below
from analysis.exhibits.cards.thresholds import AXES, Case
from analysis.exhibits.kinds import Absent, Cell, Curves, Exhibit, Line, Table, error_lines

_NAME, _TITLE = "cards-open-set", "When nobody claims an identity"


@dataclass(frozen=True)
class BestMatches:
    """Each probe's highest ratio. It is -inf for one that was refused for bad signal."""

    registrants: Floats
    right: Bools  # that ratio is the registrant's own
    intruders: Floats

    @property
    def as_themselves(self) -> Floats:
        return np.where(self.right, self.registrants, -np.inf)

    @property
    def as_others(self) -> Floats:
        return np.where(self.right, -np.inf, self.registrants)

    @property
    def eer(self) -> float:
        """No threshold mends a wrong name, so the FRR has a floor that the FAR may never reach."""
        floor = 1 - float(self.right.mean())
        return max(floor, error_curve(self.as_themselves, self.intruders).eer)


def best_matches(folds: Sequence[Fold]) -> BestMatches:
    parts = []
    for fold in folds:
        ratios = np.nan_to_num(fold.scores)
        scored, registered = ratios.any(axis=1), np.isin(fold.subjects, fold.enrolled)
        highest = np.where(scored, ratios.max(axis=1), -np.inf)
        right = scored & (fold.enrolled[ratios.argmax(axis=1)] == fold.subjects)
        intruding = np.isin(fold.subjects, fold.left_out)
        parts.append((highest[registered], right[registered], highest[intruding]))
    return BestMatches(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def open_set_exhibits(cases: Sequence[Case]) -> list[Exhibit]:
    panels, rows = {}, list[list[Cell]]()
    for case in cases:
        found = best_matches(case.folds)
        if not found.intruders.size:
            continue
        misnamed = 100 - 100 * share_below(100 * found.as_others, case.percents)
        panels[case.title] = [
            *error_lines(case.percents, 100 * found.as_themselves, 100 * found.intruders),
            Line("Registrant accepted as another", case.percents, misnamed),
        ]
        rates = (Rate(value, case.n_trials) for value in (found.eer, float(found.right.mean())))
        rows.append([case.title, pooled_eer([case.claims], case.n_trials), *rates])
    if not rows:
        why = "The rule of §4.3 needs an intruder beside two registrants. Record a third person."
        return [Absent(_NAME, _TITLE, why)]
    sizes = sorted({fold.enrolled.size for fold in cases[0].folds})
    caption = (
        "A probe is accepted as the registrant with the highest ratio, if that reaches the "
        "threshold (§4.3). The FAR counts intruders accepted as anyone, and the FRR registrants "
        "not accepted as themselves. Both grow with the number of registrants, here "
        f"{' or '.join(map(str, sizes))}. Guessing gives an EER of about "
        f"{sizes[-1] / (sizes[-1] + 1):.0%}, not 50%."
    )
    columns = ["Case", "EER with a claim", "EER with no claim", "Own ratio is the highest"]
    drawn = "Both errors against the threshold, with no claim", "The same rule, drawn."
    return [Table(_NAME, _TITLE, caption, columns, rows), Curves(_NAME, *drawn, *AXES, panels)]

"""What evaluation asks of a matcher."""

from typing import Any, Protocol, Self, runtime_checkable

import numpy as np

from analysis.computing.arrays import Floats, Strings


class Matcher(Protocol):
    """A scikit-learn classifier, with one column of scores for each person."""

    classes_: Strings

    def fit(self, X: Floats, y: Strings) -> Self: ...

    def decision_function(self, X: Floats) -> Floats: ...


@runtime_checkable
class HasVariants(Protocol):
    def variants(self, X: Floats) -> dict[Any, Floats]:
        """Other ways to score with the same fitted models, for a paper's tables."""


def claim_scores(matcher: Any, X: Floats) -> Floats:
    """(n_samples, n_people), also from classifiers that give probabilities, or one column."""
    score = getattr(matcher, "decision_function", None) or matcher.predict_proba
    scores = np.asarray(score(X), dtype=np.float64)
    return np.column_stack([-scores, scores]) if scores.ndim == 1 else scores

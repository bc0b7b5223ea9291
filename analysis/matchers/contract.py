"""What evaluation asks of a matcher."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np

from analysis.computing.arrays import Floats, Strings

Run = Callable[[Sequence[Callable[[], Floats]]], list[Floats]]  # does jobs, perhaps side by side


class Matcher(Protocol):
    """A scikit-learn classifier, with one column of scores for each person."""

    classes_: Strings

    def fit(self, X: Floats, y: Strings) -> Self: ...

    def decision_function(self, X: Floats) -> Floats: ...


@runtime_checkable
class HasVariants(Protocol):
    def variants(self, X: Floats) -> dict[Any, Floats]:
        """Other ways to score with the same fitted models, for a paper's tables."""


@runtime_checkable
class FitsLate(Protocol):
    def finish(self) -> None:
        """Fit what is otherwise left until a probe needs it."""


@runtime_checkable
class SharesWork(Protocol):
    """A matcher that saves work where many fits draw on the same samples."""

    def share(self, X: Floats, run: Run) -> Any:
        """X, or a stand-in that gives rows as X does, and holds the work that needs no labels."""

    def fit_scores(self, X: Floats, y: Strings, probes: Floats) -> Floats:
        """For rows of a stand-in, the scores that `fit` would lead to. It sets `classes_`."""


def claim_scores(matcher: Any, X: Floats) -> Floats:
    """(n_samples, n_people), also from classifiers that give probabilities, or one column."""
    score = getattr(matcher, "decision_function", None) or matcher.predict_proba
    scores = np.asarray(score(X), dtype=np.float64)
    return np.column_stack([-scores, scores]) if scores.ndim == 1 else scores

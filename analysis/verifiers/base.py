"""What evaluation asks of a verifier, and the scikit-learn estimator that each one also is."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, ClassVar, Self, dataclass_transform

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationError
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from analysis.computing.arrays import Floats
from analysis.computing.cache import NO_CACHE, Cache
from analysis.errors import CannotRunError, StudyError
from analysis.matchers.contract import Matcher, claim_scores
from analysis.signals.eeg import Eeg
from analysis.signals.events import Event
from analysis.verifiers.inputs import as_eegs, sampling_of
from analysis.verifiers.papers import Halves, Paper, Rotation
from analysis.verifiers.parameters import Names
from analysis.verifiers.sampling import NO_FEATURES as NO_FEATURES
from analysis.verifiers.sampling import Features as Features
from analysis.verifiers.sampling import Sampling, Stretch

# These describe a notebook's arrays, or come from --seed, so --set does not offer them.
_CONTEXT = ("sfreq", "ch_names", "random_state")


@dataclass_transform(kw_only_default=True, eq_default=False)
class _Parameters(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """A subclass's annotated attributes become its constructor's arguments."""

    __pydantic_config__ = ConfigDict(extra="forbid", allow_inf_nan=False)

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        dataclass(cls, kw_only=True, eq=False, repr=False)


class Verifier(_Parameters, ABC):
    """The fields are the parameters that --set changes. The docstring is the summary.

    `features` sees one stretch of one recording and learns nothing, so it cannot leak.
    Whatever is learned belongs in the matcher, which is only ever fitted on enrolment.
    """

    name: ClassVar[str]
    stimuli: ClassVar[tuple[tuple[str, ...], ...]] = ()  # sets of markers, by preference
    n_rehearsals: ClassVar[int] = 3  # parts of enrolment that are held out in turn, for a threshold

    sfreq: float | None = None
    ch_names: Sequence[str] | None = None
    random_state: int = 0

    def suits(self, trial_types: Collection[str], sampling: Sampling) -> bool:
        """Whether it runs unasked on a study with these markers."""
        own = {name for names in self.stimuli for name in names if name in trial_types}
        return not self.stimuli or bool(own.intersection(sampling.events or own))

    def aim(self, events: Sequence[Event], sampling: Sampling) -> Sampling:
        """The markers to use, given all that the study has."""
        if sampling.events or not self.stimuli:
            return sampling
        present = {event.trial_type for event in events}
        for names in self.stimuli:
            if present.intersection(names):
                return replace(sampling, events=names)
        if not sampling.window_s:
            raise CannotRunError(
                "No recording has the markers that it needs. Name them with --event, "
                "or cut continuous EEG with --window."
            )
        return sampling

    @abstractmethod
    def adapt(
        self, ch_names: Sequence[str], enrolment: Sequence[Stretch], sampling: Sampling
    ) -> tuple[Self, list[str]]:
        """This verifier with the settings that the study allows, and a note on each change."""

    @abstractmethod
    def features(self, eeg: Eeg, sampling: Sampling, cache: Cache = NO_CACHE) -> Features: ...

    @abstractmethod
    def matcher(self) -> Matcher: ...

    @abstractmethod
    def describe(self) -> str:
        """A sentence or two for the report's methods."""

    def parameters(self) -> dict[str, Any]:
        names = (field.name for field in fields(self) if field.name not in _CONTEXT)
        return {name: getattr(self, name) for name in names}

    def changed(self, **parameters: object) -> Self:
        """A copy, with every parameter checked and read from text if need be."""
        given = self.get_params(deep=False) | parameters
        if given["ch_names"] is not None:
            given["ch_names"] = [str(name) for name in given["ch_names"]]
        try:
            return TypeAdapter(type(self)).validate_python(given)
        except ValidationError as error:
            problem = error.errors()[0]
            what = f"{problem['loc'][0]}={given[problem['loc'][0]]}" if problem["loc"] else "these"
            why = problem["msg"].removeprefix("Value error, ")
            raise StudyError(f"{self.name} cannot take {what}. {why}.") from error

    def fit(self, X: Any, y: Any) -> Self:
        """Enrol people.

        Parameters
        ----------
        X : mne.Epochs, list or ndarray
            The items of EEG: epochs, a list of Raw, Epochs or Evoked objects, or volts of shape
            (n_items, n_channels, n_times) at `sfreq`, with channels called `ch_names`.
        y : array-like of shape (n_items,)
            Whose each item is.

        Returns
        -------
        self
        """
        checked = self.changed()
        eegs, y = as_eegs(X, self.sfreq, self.ch_names), np.asarray(y)
        if y.shape != (len(eegs),) or np.unique(y).size < 2:
            raise StudyError(
                f"y must name one of at least two people for each of {len(eegs)} items."
            )
        self.ch_names_ = eegs[0].ch_names
        eegs = [_with_channels(eeg, self.ch_names_) for eeg in eegs]
        outline = [
            Stretch(str(person), eeg.start_s, eeg.stop_s, eeg.events, partial(replace, eeg))
            for eeg, person in zip(eegs, y, strict=True)
        ]
        sampling = checked._sampling(eegs)
        self.adapted_, self.notes_ = checked.adapt(self.ch_names_, outline, sampling)
        values = [self._usable(eeg, sampling) for eeg in eegs]
        owners = np.repeat(y, [len(rows) for rows in values])
        if lacking := np.setdiff1d(y, owners).tolist():
            raise StudyError(f"The EEG of {lacking[0]} is flat or lost. Leave that person out.")
        examples = np.concatenate([rows for rows in values if len(rows)])
        self.matcher_ = self.adapted_.matcher().fit(examples, owners)
        self.classes_ = self.matcher_.classes_
        return self

    def decision_function(self, X: Any) -> Floats:
        """Score each item against each enrolled person.

        Parameters
        ----------
        X : mne.Epochs, list or ndarray
            As for `fit`.

        Returns
        -------
        ndarray of shape (n_items, n_people)
            A column for each of `classes_`, even if there are two. Higher is more genuine. An item
            that holds several probes gets their mean, and one with no usable signal gets -inf.
        """
        check_is_fitted(self, "matcher_")
        eegs = [_with_channels(e, self.ch_names_) for e in as_eegs(X, self.sfreq, self.ch_names)]
        sampling = self.adapted_._sampling(eegs)
        values = [self._usable(eeg, sampling) for eeg in eegs]
        item = np.repeat(np.arange(len(eegs)), [len(rows) for rows in values])
        scores = np.full((len(eegs), self.classes_.size), -np.inf)
        if item.size:
            each = claim_scores(self.matcher_, np.concatenate([v for v in values if len(v)]))
            for row in np.unique(item):
                scores[row] = each[item == row].mean(axis=0)
        return scores

    def predict(self, X: Any) -> Any:
        """Name the enrolled person whom each item resembles most.

        Parameters
        ----------
        X : mne.Epochs, list or ndarray
            As for `fit`.

        Returns
        -------
        ndarray of shape (n_items,)
            Labels from `classes_`.
        """
        scores = self.decision_function(X)
        if (dead := np.flatnonzero(np.isneginf(scores).all(axis=1))).size:
            raise StudyError(f"Item {dead[0]} is flat or lost, and resembles nobody. Leave it out.")
        return self.classes_[scores.argmax(axis=1)]

    def _sampling(self, eegs: Sequence[Eeg]) -> Sampling:
        if epochs := sampling_of(eegs):
            return epochs
        events = [event for eeg in eegs for event in eeg.events]
        known = self.suits({event.trial_type for event in events}, Sampling())
        return self.aim(events, Sampling()) if known else Sampling()

    def _usable(self, eeg: Eeg, sampling: Sampling) -> Floats:
        found = self.adapted_.features(eeg, sampling)
        if not found.events:
            raise StudyError(
                f"An item of {eeg.stop_s:.3g} s holds no probe for {self.name}. "
                f"Give longer ones, with their markers. {self.adapted_.describe()}"
            )
        return found.values[found.usable]


class Published(Verifier):
    """A paper's verifier. `control` names the pauses that are its stimulus's absence."""

    paper: ClassVar[Paper]
    figure: ClassVar[str]  # the paper's own, for context

    control: Names = ("rest",)

    @property
    def resampling(self) -> Halves | Rotation:
        return self.paper.resampling

    def controls(self) -> dict[str, Sampling]:
        """Ways to sample without the stimulus, by name and preference."""
        return {name: Sampling(events=(name,), quiet=True) for name in self.control}

    def in_place_of(self, control: Floats, stimulated: Floats) -> Floats:
        """The control's features, for the matcher to treat each row as it does the other's."""
        return control

    def with_leak(self) -> tuple[Self, str] | None:
        """The paper's way, and the cause, if it lets test samples shape what is trained on."""
        return None


def _with_channels(eeg: Eeg, ch_names: Sequence[str]) -> Eeg:
    if lacking := [name for name in ch_names if name not in eeg.ch_names]:
        raise StudyError(f"An item lacks {lacking[0]}. Give every item the same good channels.")
    return eeg.pick(ch_names)

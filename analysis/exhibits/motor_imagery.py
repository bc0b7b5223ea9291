"""The tables of Hu (2009), in which each electrode's trial is a sample of its own."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from analysis.computing.arrays import Floats
from analysis.errors import CannotRunError
from analysis.evaluation.dividing.rounds import Plan, Round
from analysis.evaluation.dividing.samples import Samples
from analysis.evaluation.evaluate import Evaluation
from analysis.evaluation.experiment import Setting
from analysis.evaluation.scoring.rates import Rate
from analysis.exhibits.kinds import Absent, Cell, Curves, Exhibit, Line, Section, Table, mean_rate
from analysis.verifiers.published.bilinear_ar_nn import BilinearArNn

N_INITIALISATIONS = 10

_Rates = tuple[Rate | None, Rate | None, Rate | None]  # accepted, falsely accepted, identified

_MOST_SHOWN_PEOPLE, _MOST_SHOWN_ROWS = 12, 48


@dataclass(frozen=True)
class _Outcome:
    """The result for one person and one movement."""

    rates: _Rates
    n_samples: int  # electrodes' trials in one test
    taken_for: dict[str, float]  # how many of them, on average
    refused: float


def motor_imagery_section(setting: Setting, evaluations: Mapping[str, Evaluation]) -> Section:
    section = Section()
    for evaluation in evaluations.values():
        experiment, verifier = evaluation.experiment, evaluation.experiment.verifier
        assert isinstance(verifier, BilinearArNn)
        samples = evaluation.samples
        kinds = {str(kind): samples[samples.kind == kind] for kind in np.unique(samples.kind)}
        jobs = [partial(_by_person, verifier, experiment.plan, some) for some in kinds.values()]
        found = dict(zip(kinds, experiment.run(jobs, "tables"), strict=True))
        means = {
            kind: _means([one.rates for one in people.values()]) for kind, people in found.items()
        }
        headings = ["Genuine accepted", "Impostors accepted", "Identified"]
        caption = (
            f"Each movement has its own networks, over {N_INITIALISATIONS} initialisations, with a "
            "threshold of 0.5 and known attackers. The paper's authentication figure counts "
            "genuine attempts only, so the false accepts stand beside it (Tables 1 to 10)."
        )
        rows: list[list[Cell]] = [[kind, *rates] for kind, rates in means.items()]
        rows.append(["Mean", *_means(list(means.values()))])
        each: list[list[Cell]] = [
            [kind, person, *one.rates]
            for kind, people in found.items()
            for person, one in people.items()
        ]
        aic = verifier.aic(experiment.enrolment, experiment.sampling)
        section.exhibits += [
            Table("imagery-movements", "Each movement", caption, ["Movement", *headings], rows),
            Table(
                "imagery-people",
                "Each movement and person",
                "The same, for each person as the one claimed.",
                ["Movement", "Person", *headings],
                each,
                shown=len(each) <= 24,
            ),
            _confusions(found),
            Curves(
                "imagery-aic",
                "The linear order",
                f"In a sample of enrolment the AIC is lowest at order {aic.argmin() + 1}; "
                f"{verifier.order} was used (eq. 5). Oversampled EEG favours ever higher orders.",
                "Order",
                "AIC above its lowest",
                {"": [Line("mean AIC", range(1, aic.size + 1), aic - aic.min())]},
            ),
        ]
    return section


def _confusions(found: Mapping[str, Mapping[str, _Outcome]]) -> Exhibit:
    heading = "imagery-identification", "Who was taken for whom"
    lacking = ", ".join(kind for kind, people in found.items() if not people)
    why = f"Too few people have enough trials of {lacking}. Record more." if lacking else ""
    if not (names := sorted({person for people in found.values() for person in people})):
        return Absent(*heading, f"Tables 6 to 9 take each movement alone. {why}")
    rows: list[list[Cell]] = [
        [kind, person, one.n_samples, *map(one.taken_for.get, names), one.refused, one.rates[2]]
        for kind, people in found.items()
        for person, one in people.items()
    ]
    caption = (
        "A sample is one electrode's trial, and goes to the person whose network gives the highest "
        f"output. The counts are means over {N_INITIALISATIONS} initialisations (Tables 6 to 9). "
        f"Guessing identifies 1 in {len(names)}. {why}"
    )
    columns = ["Movement", "Person", "Samples", *(f"As {name}" for name in names)]
    columns += ["Refused", "Identified"]
    shown = len(names) <= _MOST_SHOWN_PEOPLE and len(rows) <= _MOST_SHOWN_ROWS
    return Table(*heading, caption.strip(), columns, rows, shown)


def _means(rates: list[_Rates]) -> _Rates:
    accepted, falsely, identified = (
        mean_rate([one[n] for one in rates], same_trials=False) for n in range(3)
    )
    return accepted, falsely, identified


def _by_person(verifier: BilinearArNn, plan: Plan, samples: Samples) -> dict[str, _Outcome]:
    try:
        rounds = plan.closed_rounds(samples)
    except CannotRunError:
        return {}
    people, count = (
        np.unique(samples.subject[rounds[0].train]),
        -(-N_INITIALISATIONS // len(rounds)),
    )
    outputs = np.concatenate([_outputs(verifier, samples, turn, count) for turn in rounds], axis=1)
    rows = np.concatenate([np.flatnonzero(turn.test) for turn in rounds])
    # A refused trial has no output above the threshold, and matches nobody.
    best = np.where(outputs.max(axis=3) > 0, outputs.argmax(axis=3), -1)

    def share(outcome: np.ndarray, among: np.ndarray) -> Rate | None:
        return (
            Rate(float(outcome[:, among].mean()), np.unique(rows[among]).size)
            if among.any()
            else None
        )

    found = {}
    for number, person in enumerate(people.tolist()):
        own, accepted = samples.subject[rows] == person, outputs[..., number] > 0.5
        rates = share(accepted, own), share(accepted, ~own), share(best == number, own)
        totals = np.bincount(best[:, own].ravel() + 1, minlength=people.size + 1)
        counts = totals / (count * len(rounds))
        refused, *taken = counts.round(1).tolist()
        taken_for = dict(zip(people.tolist(), taken, strict=True))
        found[person] = _Outcome(rates, round(counts.sum()), taken_for, refused)
    return found


def _outputs(verifier: BilinearArNn, samples: Samples, turn: Round, count: int) -> Floats:
    matcher = verifier.matcher().set_params(count=count, random_state=turn.seed)
    matcher.fit(samples.values[turn.train], samples.subject[turn.train])
    return np.asarray(
        matcher.outputs(samples.values[turn.test]) * samples.usable[turn.test, None, None]
    )

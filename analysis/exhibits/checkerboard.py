"""The tables of Power, Lalor and Reilly (2006), and the responses behind them."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import get_args

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from analysis.evaluation.dividing.rounds import Round
from analysis.evaluation.dividing.samples import Samples
from analysis.evaluation.evaluate import Evaluation
from analysis.evaluation.experiment import Setting
from analysis.evaluation.scoring.folds import eer_of
from analysis.evaluation.scoring.rates import Rate
from analysis.exhibits.kinds import SWEPT, Cell, Curves, Exhibit, Line, Section, Table, best_of
from analysis.features import vep
from analysis.verifiers.published.vep_lda import VepLda

_ADDED = (("POz",), ("PO3", "PO4"), ("PO7", "PO8"), ("Iz",))
_COMBINED: tuple[tuple[vep.Measure, ...], ...] = (
    ("P100", "N75"),
    ("P100", "N75", "N135"),
    ("P100", "beta"),
    ("P100", "N75", "beta"),
    ("P100", "N75", "N135", "beta"),
    ("P100", "AR4"),
    ("P100", "N75", "AR4"),
    ("beta", "AR4"),
    ("P100", "beta", "AR4"),
)
_FEATURES = (*((name,) for name in get_args(vep.Measure)), *_COMBINED)
_SHOWN_S = 0.3


def checkerboard_section(setting: Setting, evaluations: Mapping[str, Evaluation]) -> Section:
    section = Section()
    for name, evaluation in evaluations.items():
        experiment, verifier = evaluation.experiment, evaluation.experiment.verifier
        assert isinstance(verifier, VepLda)
        sets = _channel_sets(verifier, experiment.channels)
        channels = list(sets.values())[-1]
        responses = experiment.collect(replace(verifier, channels=channels).responses)
        section.exhibits += _peaks(responses[responses.usable], channels[0])
        measured = {one: vep.measure(responses.values, [one]) for one in get_args(vep.Measure)}
        cases = {}
        for measures in _FEATURES:
            values = np.concatenate([measured[one] for one in measures], axis=2)
            for heading, some in sets.items():
                flat = values[:, : len(some)].reshape(len(values), -1)
                cases[" & ".join(measures), heading] = replace(responses, values=flat)
        rounds = experiment.plan.closed_rounds(responses)
        jobs = [partial(_accuracies, samples, rounds) for samples in cases.values()]
        accuracies = experiment.run(jobs, "tables")
        eers = experiment.eers([(verifier, samples) for samples in cases.values()])
        section.exhibits += _tables(list(sets), accuracies, eers)
        if setting.split == "published":
            sweep = {", ".join(case): eer for case, eer in zip(cases, eers, strict=True)}
            section.optimistic |= best_of(sweep, eer_of(evaluation.folds), name)
    return section


def _channel_sets(verifier: VepLda, available: list[str]) -> dict[str, tuple[str, ...]]:
    """The verifier's own electrodes, and then the paper's further ones, a group at a time."""
    own = tuple(sorted(verifier.channels, key=lambda name: name != "Oz"))
    further = (tuple(n for n in group if n in available and n not in own) for group in _ADDED)
    groups = [own, *filter(None, further)]
    headings = [", ".join(own), *(f"+ {', '.join(group)}" for group in groups[1:])]
    return dict(zip(headings, accumulate(groups), strict=True))


def _accuracies(samples: Samples, rounds: list[Round]) -> tuple[Rate | None, Rate | None]:
    """Plain LDA's on the test and the training samples; None if its covariance is singular."""
    tested, trained = [], []
    for turn in rounds:
        X, y = samples.values[turn.train], samples.subject[turn.train]
        within = np.vstack(
            [X[y == person] - X[y == person].mean(axis=0) for person in np.unique(y)]
        )
        if np.linalg.matrix_rank(within / np.maximum(X.std(axis=0), 1e-300)) < X.shape[1]:
            return None, None
        right = LinearDiscriminantAnalysis().fit(X, y).predict(samples.values) == samples.subject
        tested.append((right & samples.usable)[turn.test])
        trained.append(right[turn.train])
    counts = [
        int(np.any([getattr(r, side) for r in rounds], axis=0).sum()) for side in ("test", "train")
    ]
    shares = [float(np.concatenate(side).mean()) for side in (tested, trained)]
    return Rate(shares[0], counts[0]), Rate(shares[1], counts[1])


def _tables(
    sets: list[str], accuracies: list[tuple[Rate | None, Rate | None]], eers: list[Rate | None]
) -> list[Exhibit]:
    identified, verified = list[list[Cell]](), list[list[Cell]]()
    for number, measures in enumerate(_FEATURES):
        row = slice(number * len(sets), (number + 1) * len(sets))
        identified.append(
            [" & ".join(measures), *(rate for pair in accuracies[row] for rate in pair)]
        )
        verified.append([" & ".join(measures), *eers[row]])
    return [
        Table(
            "checkerboard-identification",
            "Identification by features and electrodes",
            "Plain LDA's accuracy on the test and the training samples; n/a where its covariance "
            "is singular (Tables 1 to 4). Picking the highest of these would be optimistic.",
            [
                "Features",
                *(f"{heading}: {side}" for heading in sets for side in ("test", "training")),
            ],
            identified,
        ),
        Table(
            "checkerboard-verification",
            "EER by features and electrodes",
            f"From the discriminants of shrinkage LDA. {SWEPT}",
            ["Features", *sets],
            verified,
        ),
    ]


def _peaks(responses: Samples, site: str) -> list[Exhibit]:
    times_ms = 1000 * np.arange(responses.values.shape[2]) / vep.SFREQ
    shown, lines, rows = times_ms <= 1000 * _SHOWN_S, [], list[list[Cell]]()
    dots: dict[str, list[tuple[float, float]]] = {"N75": [], "P100": [], "N135": []}
    for person in dict.fromkeys(responses.subject.tolist()):
        own = responses.values[responses.subject == person, 0]
        mean = own.mean(axis=0)
        peaks = vep.find_vep_peaks(mean, vep.SFREQ)
        places = peaks.n75, peaks.p100, peaks.n135
        for found, place in zip(dots.values(), places, strict=True):
            found.append((times_ms[place], mean[place]))
        flagged = sum(vep.find_vep_peaks(one, vep.SFREQ).flagged for one in own)
        lines.append(Line(None, times_ms[shown], mean[shown]))
        rows.append([person, *(round(times_ms[place]) for place in places), len(own), flagged])
    lines += [Line(name, *np.array(found).T, dots=True) for name, found in dots.items()]  # type: ignore[misc]
    caption = (
        f"Each person's mean response at {site}, after each trial was scaled to unit variance."
    )
    columns = ["Person", "N75 (ms)", "P100 (ms)", "N135 (ms)", "Averages", "Flagged"]
    flags = (
        "A flagged average has no local maximum in 78–117 ms, so the largest value there stood in."
    )
    labels = "Time from onset (ms)", "Standard deviations"
    return [
        Curves("checkerboard-peaks", "VEP peaks", caption, *labels, {"": lines}),
        Table("checkerboard-peaks", "Peak latencies", flags, columns, rows, shown=len(rows) <= 40),
    ]

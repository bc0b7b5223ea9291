"""The tables and figures of Nakanishi and Maruoka (2020), and what it lists as future work."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from analysis.evaluation.evaluate import Evaluation, variant_eers
from analysis.evaluation.experiment import Setting
from analysis.evaluation.scoring.folds import eer_of
from analysis.evaluation.scoring.rates import Rate
from analysis.exhibits.kinds import (
    SWEPT,
    Cell,
    Curves,
    Exhibit,
    Line,
    ScalpMaps,
    Section,
    Table,
    error_lines,
    mean_rate,
    percents,
)
from analysis.exhibits.ultrasound.impostors import impostor_readings
from analysis.exhibits.ultrasound.signals import signal_exhibits
from analysis.exhibits.ultrasound.sounds import sound_exhibits
from analysis.features.nonlinear.embedding import enough_dimensions
from analysis.signals.montage import placed
from analysis.verifiers.published.ultrasound import SpectrumEuclid, Ultrasound
from analysis.verifiers.published.voting import NonlinearSvm, Voting, WithLyapunov

_ByElectrode = dict[str, Rate | None]

_SPECTRA = {
    "α power": (8.0, 13.0, False),
    "β power": (13.0, 30.0, False),
    "8–30 Hz power": (8.0, 30.0, False),
    "8–30 Hz log": (8.0, 30.0, True),
}


def ultrasound_section(setting: Setting, evaluations: Mapping[str, Evaluation]) -> Section:
    section = Section(
        sound_exhibits(setting.focus or setting.recordings) + signal_exhibits(setting)
    )
    maps: dict[str, _ByElectrode] = {}
    voting = {}
    for name, evaluation in evaluations.items():
        verifier = evaluation.experiment.verifier
        if isinstance(verifier, SpectrumEuclid):
            columns = _distances(evaluation, verifier)
            caption = f"By Euclidean distance (Tables 1 and 2). {SWEPT}"
            section.exhibits.append(_by_electrode("ultrasound-distance", caption, columns))
            maps[name] = columns["8–30 Hz log"]
        elif isinstance(verifier, Ultrasound) and evaluation.variants:
            voting[name] = evaluation
            rates = (evaluation.variants["electrode", n] for n in range(len(verifier.channels)))
            maps[name] = dict(zip(verifier.channels, rates, strict=True))
    if voting:
        caption = "By each electrode's SVMs alone (Tables 4 to 6)."
        section.exhibits.append(
            _by_electrode("ultrasound-svm", caption, {n: maps[n] for n in voting})
        )
    section.exhibits += _scalp_maps(maps)
    if voting:
        section.exhibits += [_vote_curves(voting), _fusions(voting), *_electrode_counts(voting)]
    section.exhibits += _embedding(evaluations)
    if evaluations and setting.split == "published":
        readings = impostor_readings(evaluations)
        section = Section(section.exhibits + readings.exhibits, readings.optimistic)
    return section


def _distances(evaluation: Evaluation, verifier: SpectrumEuclid) -> dict[str, _ByElectrode]:
    experiment, columns = evaluation.experiment, {}
    for words, (low_hz, high_hz, log) in _SPECTRA.items():
        variant = replace(verifier, low_hz=low_hz, high_hz=high_hz, log=log)
        samples = experiment.collect(variant.features)
        subsets = {words: samples}
        if high_hz - low_hz < 20 and {"personal", "common"} <= set(samples.kind):
            subsets |= {f"{words}, {k}": samples[samples.kind == k] for k in ("personal", "common")}
        for heading, some in subsets.items():
            each = [replace(some, values=some.values[:, [n]]) for n in range(some.values.shape[1])]
            rates = experiment.eers([(variant, one) for one in each])
            if heading == words or any(rates):
                columns[heading] = dict(zip(verifier.channels, rates, strict=True))
    return columns


def _by_electrode(name: str, caption: str, columns: Mapping[str, _ByElectrode]) -> Table:
    electrodes = dict.fromkeys(electrode for column in columns.values() for electrode in column)
    rows: list[list[Cell]] = [
        [e, *(column.get(e) for column in columns.values())] for e in electrodes
    ]
    rows.append(["Mean", *(mean_rate([*c.values()], same_trials=True) for c in columns.values())])
    how = "distance" if name.endswith("distance") else "SVM"
    return Table(name, f"EER at each electrode, by {how}", caption, ["Electrode", *columns], rows)


def _scalp_maps(maps: Mapping[str, _ByElectrode]) -> list[Exhibit]:
    panels = {
        name: {electrode: rate.value for electrode in placed(rates) if (rate := rates[electrode])}
        for name, rates in maps.items()
    }
    panels = {name: rates for name, rates in panels.items() if rates}
    caption = "Each electrode alone, seen from above with the nose at the top."
    return [ScalpMaps("ultrasound-scalp", "EER over the scalp", caption, panels)] if panels else []


def _vote_curves(voting: Mapping[str, Evaluation]) -> Curves:
    panels = {}
    for name, evaluation in voting.items():
        attempts, verifier = evaluation.attempts, evaluation.experiment.verifier
        assert isinstance(verifier, Voting)
        needed = np.arange(len(verifier.parts()) * len(verifier.channels) + 2.0)
        if verifier.fusion != "vote":
            name, needed = f"{name} (scores)", np.linspace(*np.percentile(attempts.score, [1, 99]))
        panels[name] = error_lines(needed, *attempts.headline)
    caption = "Both errors against the votes that acceptance needs (Figures 11 and 13)."
    return Curves("ultrasound-votes", "Vote curves", caption, "Votes needed", "Error (%)", panels)


def _fusions(voting: Mapping[str, Evaluation]) -> Table:
    rows: list[list[Cell]] = []
    for name, evaluation in voting.items():
        experiment, verifier = evaluation.experiment, evaluation.experiment.verifier
        assert isinstance(verifier, Voting)
        cases = [(name, verifier, evaluation.samples, evaluation.variants)]
        if isinstance(verifier, NonlinearSvm) and "fractal" not in verifier.measures:
            added = {"fractal dimension alone": (), f"{name} and fractal": verifier.measures}
            for words, measures in added.items():
                variant = replace(verifier, measures=(*measures, "fractal"))
                samples = experiment.collect(variant.features)
                folds = experiment.folds(variant, samples, variants=True)
                cases.append((words, variant, samples, variant_eers(folds)))
        for words, variant, samples, rates in cases:
            joined = eer_of(experiment.folds(replace(variant, fusion="feature"), samples))
            three = ("best", min(3, len(verifier.channels)))
            rows.append([words, *map(rates.get, ("votes", "right", three, "scores")), joined])
    caption = (
        "Votes of all electrodes, of the right hemisphere, and of the three with the fewest errors "
        "within enrolment (§4.3). The rest is the paper's future work: the mean of the SVMs' "
        "decisions, one SVM on all the features, and Higuchi's fractal dimension."
    )
    columns = ["Features", "All vote", "Right side", "Best three", "Score fusion", "Feature fusion"]
    return Table("ultrasound-fusion", "EER by the way of fusing", caption, columns, rows)


def _electrode_counts(voting: Mapping[str, Evaluation]) -> list[Exhibit]:
    curves = {
        name: [
            r
            for key, r in evaluation.variants.items()
            if isinstance(key, tuple) and key[0] == "best"
        ]
        for name, evaluation in voting.items()
    }
    lines = [Line(name, range(1, len(r) + 1), percents(r)) for name, r in curves.items()]
    rows = [[name, n + 1, rate] for name, rates in curves.items() for n, rate in enumerate(rates)]
    heading = (
        "ultrasound-electrode-count",
        "EER against the number of electrodes",
        "Each fold adds electrodes in the order of their cross-validated errors within enrolment.",
    )
    return [
        Curves(*heading, "Electrodes that vote", "EER (%)", {"": lines}),
        Table(*heading, ["Verifier", "Electrodes", "EER"], rows, shown=False),
    ]


def _embedding(evaluations: Mapping[str, Evaluation]) -> list[Exhibit]:
    for evaluation in evaluations.values():
        experiment = evaluation.experiment
        if isinstance(verifier := experiment.verifier, WithLyapunov):
            run = partial(experiment.run, stage="embedding")
            delay, shares = verifier.choose_embedding(
                experiment.enrolment, experiment.sampling, run
            )
            caption = (
                f"In a sample of enrolment, the autocorrelation's first minimum lies at {delay} "
                f"samples on average. With the delay of {verifier.delay} that was used, false "
                f"neighbours suggest {enough_dimensions(shares)} dimensions; {verifier.dimension} "
                "were used (§5.2, Figure 12)."
            )
            line = Line("false neighbours", range(1, shares.size + 1), 100 * shares)
            labels = "Dimension", "Share of neighbours (%)"
            return [Curves("ultrasound-embedding", "The embedding", caption, *labels, {"": [line]})]
    return []

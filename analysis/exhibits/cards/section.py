"""The tables and figures of Yamashita et al. (2020)."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import combinations
from math import comb

import numpy as np

from analysis.computing.arrays import Floats
from analysis.evaluation.dividing.rounds import Plan
from analysis.evaluation.dividing.samples import Samples
from analysis.evaluation.evaluate import Evaluation
from analysis.evaluation.experiment import Experiment, Setting
from analysis.evaluation.scoring.folds import eer_of, genuine_probes, run_fold
from analysis.evaluation.scoring.rates import Rate, error_curve, share_below
from analysis.exhibits.cards.open_set import open_set_exhibits
from analysis.exhibits.cards.sweep import MOST_CARDS, SWEEP_ORDER, Eers, conditions, label, sweep
from analysis.exhibits.cards.thresholds import THRESHOLDS, figure_8_cases, threshold_exhibits
from analysis.exhibits.kinds import (
    SWEPT,
    Absent,
    Cell,
    Curves,
    Exhibit,
    Line,
    Section,
    Table,
    best_of,
    percents,
)
from analysis.verifiers.published.correlation_svm import CorrelationSvm

_ORDERS = range(1, 11)
_REGISTRANTS = "cards-registrants", "Other registrants"
_DRAWS_IN_A_JOB = 20


def cards_section(setting: Setting, evaluations: Mapping[str, Evaluation]) -> Section:
    section, published = Section(), setting.split == "published"
    for name, evaluation in evaluations.items():
        experiment, verifier = evaluation.experiment, evaluation.experiment.verifier
        assert isinstance(verifier, CorrelationSvm)
        variants = conditions(verifier)
        swept = list(
            zip(variants, sweep(experiment, variants, MOST_CARDS if published else 1), strict=True)
        )
        section.exhibits += [_conditions(experiment, verifier), *_sweep(swept)]
        section.exhibits += _orders(experiment, verifier)
        section.exhibits.append(_numbers_of_cards(experiment, verifier, swept if published else []))
        cases = figure_8_cases(evaluation, verifier)
        section.exhibits += [*threshold_exhibits(cases), *open_set_exhibits(cases)]
        if published:
            rates = {label(one): eers[0] for one, eers in swept}
            section.optimistic |= best_of(rates, eer_of(evaluation.folds), name)
            section.exhibits.append(_registrant_draws(evaluation, verifier))
        else:
            why = "Table 5 repeats the paper's own sampling. Add --split published."
            section.exhibits.append(Absent(*_REGISTRANTS, why))
    return section


def _conditions(experiment: Experiment, verifier: CorrelationSvm) -> Table:
    pairs = dict.fromkeys((one.filter, one.artifacts) for one in conditions(verifier))
    epochs = {f"C1 from {verifier.start:g} s": (verifier.start, verifier.epoch)}
    epochs = (epochs if verifier.epoch < verifier.trial else {}) | {
        "Whole trial (C2)": (0.0, verifier.trial)
    }
    variants = [
        replace(
            verifier,
            filter=a,
            filter_order=SWEEP_ORDER,
            artifacts=b,
            start=s,
            epoch=e,
            centre=centre,
        )
        for a, b in pairs
        for s, e in epochs.values()
        for centre in (False, True)
    ]
    rates = iter(eers[0] for eers in sweep(experiment, variants))
    columns = [words + also for words in epochs for also in ("", ", centred")]
    rows: list[list[Cell]] = [[f"{a}–{b}", *(next(rates) for _ in columns)] for a, b in pairs]
    caption = (
        f"A1 is no filter, A2 and A3 are IIR and FIR filters of order {SWEEP_ORDER} on the run, "
        "and A4 and A5 the same on the epoch. B2 removes artifacts (Figure 6). The paper's "
        "correlation keeps each channel's mean, and so short an FIR filter leaves much of it. With "
        f"B1, A1, A3 and A5 may be measuring electrode offsets: compare the centred result. {SWEPT}"
    )
    return Table(
        "cards-conditions", "EER in each condition", caption, ["Condition", *columns], rows
    )


def _sweep(swept: list[tuple[CorrelationSvm, Eers]]) -> list[Exhibit]:
    heading = "cards-sweep", "EER against the epoch's start"
    caption = f"All {len(swept):,} conditions, with one card (Figure 7). {SWEPT}"
    rows: list[list[Cell]] = [
        [v.filter, v.artifacts, v.start, v.epoch, eers[0]] for v, eers in swept
    ]
    columns = ["Filter", "Artifacts", "Start (s)", "Epoch (s)", "EER"]
    curves: dict[str, dict[str, list[tuple[float, Rate | None]]]] = {}
    for one, eers in swept:
        if one.epoch < one.trial:
            curves.setdefault(one.artifacts, {}).setdefault(one.filter, []).append(
                (one.start, eers[0])
            )
    panels = {
        artifacts: [
            Line(a, [s for s, _ in at], percents([r for _, r in at])) for a, at in lines.items()
        ]
        for artifacts, lines in curves.items()
    }
    table = Table(*heading, caption, columns, rows, shown=False)
    return [Curves(*heading, caption, "Start (s)", "EER (%)", panels), table] if panels else []


def _orders(experiment: Experiment, verifier: CorrelationSvm) -> list[Exhibit]:
    filters, curves = ("A2", "A3", "A4", "A5"), {}
    for a in filters:
        variants = [verifier.changed(filter=a, filter_order=order) for order in _ORDERS]
        if variants[0].cleaning.filter:  # one epoch of each cleaning is all that is worth caching
            curves[a] = [
                experiment.eers([(v, experiment.collect(v.features))])[0] for v in variants
            ]
        else:
            curves[a] = [eers[0] for eers in sweep(experiment, variants)]
    heading = "cards-orders", "EER against the filter's order"
    caption = f"With the headline's epoch and {verifier.artifacts} (Figure 9). {SWEPT}"
    lines = [Line(a, _ORDERS, percents(rates)) for a, rates in curves.items()]
    rows: list[list[Cell]] = [
        [order, *(curves[a][order - 1] for a in filters)] for order in _ORDERS
    ]
    return [
        Curves(*heading, caption, "Order", "EER (%)", {"": lines}),
        Table(*heading, caption, ["Order", *filters], rows, shown=False),
    ]


def _unprocessed(verifier: CorrelationSvm) -> CorrelationSvm:
    return replace(
        verifier, filter="A1", artifacts="B1", start=0.0, epoch=verifier.trial, centre=False
    )


def _numbers_of_cards(
    experiment: Experiment, verifier: CorrelationSvm, swept: list[tuple[CorrelationSvm, Eers]]
) -> Table:
    raw = _unprocessed(verifier)
    found = sweep(experiment, [verifier, raw, replace(raw, centre=True)], MOST_CARDS)
    rows: list[list[Cell]] = [[n + 1, *rates] for n, rates in enumerate(zip(*found, strict=True))]
    columns = ["Cards", "Headline", "A1–B1–C2", "A1–B1–C2, centred"]
    if swept:
        columns += ["Best of the sweep, optimistic", "Its condition"]
        for n, row in enumerate(rows):
            one, eers = min(swept, key=lambda pair: rate.value if (rate := pair[1][n]) else 2)
            row += [eers[n], label(one)]
    caption = "A probe of several different cards has their mean confidence ratio (Table 3)."
    return Table("cards-number", "EER by the number of cards", caption, columns, rows)


def _registrant_draws(evaluation: Evaluation, verifier: CorrelationSvm) -> Table:
    experiment, raw = evaluation.experiment, _unprocessed(verifier)
    people, size = experiment.plan.enrolled(evaluation.samples), len(evaluation.enrolled)
    rng = np.random.default_rng(experiment.plan.seed)
    if comb(len(people), size) <= verifier.draws:
        draws = [list(draw) for draw in combinations(people, size)]
    else:
        draws = [rng.permutation(people)[:size].tolist() for _ in range(verifier.draws)]
    found = []
    for one, samples in ((verifier, evaluation.samples), (raw, experiment.collect(raw.features))):
        batches = [draws[at : at + _DRAWS_IN_A_JOB] for at in range(0, len(draws), _DRAWS_IN_A_JOB)]
        jobs = [partial(_drawn, one, samples, experiment.plan, batch) for batch in batches]
        found.append(np.vstack(experiment.run(jobs, "registrants")))
    caption = (
        f"{len(draws):,} draws of {size} registrants from {len(people)} people. As in the paper, "
        "the impostors are the intruders and the other registrants together (§5.4, Table 5). "
        "The draws share their people, so their spread is no interval for people in general."
    )
    columns = ["", "Headline", "A1–B1–C2", "Reduction (points)"]
    rows = over_draws(found[0], found[1], genuine_probes(evaluation.folds))
    return Table(*_REGISTRANTS, caption, columns, rows)


def over_draws(headline: Floats, raw: Floats, n_trials: int) -> list[list[Cell]]:
    """Table 5's rows, from each draw's FRR at each threshold and then its EER."""
    names = [*(f"Mean FRR at {threshold:.0%}" for threshold in THRESHOLDS), "Mean EER"]
    rows: list[list[Cell]] = [
        [name, Rate(ours, n_trials), Rate(theirs, n_trials), round(100 * (theirs - ours), 1)]
        for name, ours, theirs in zip(
            names, headline.mean(axis=0).tolist(), raw.mean(axis=0).tolist(), strict=True
        )
    ]
    eers = headline[:, -1], raw[:, -1]
    for name, pick in (("Lowest EER", min), ("Highest EER", max)):
        rows.append([name, *(Rate(float(pick(one)), n_trials) for one in eers), None])
    for name, power in (("SD of the EER (points)", 1), ("Variance of the EER (points²)", 2)):
        spreads = (round(float(100 * one.std()) ** power, 3) for one in eers)
        rows.append([name, *(spreads if len(headline) > 1 else (None, None)), None])
    return rows


def _drawn(
    verifier: CorrelationSvm, samples: Samples, plan: Plan, draws: list[list[str]]
) -> Floats:
    """For each draw, the FRR at each threshold and then the EER."""
    found = []
    for registered in draws:
        folds = [run_fold(verifier, samples, turn) for turn in plan.rotation(samples, registered)]
        sides = zip(*(fold.headline(known_too=True) for fold in folds), strict=True)
        genuine, impostor = (np.concatenate(side) for side in sides)
        found.append([*share_below(genuine, THRESHOLDS), error_curve(genuine, impostor).eer])
    return np.array(found)

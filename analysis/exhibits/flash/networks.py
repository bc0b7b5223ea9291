"""Networks of seven shapes, as the invisible-flash paper compares them (§IV B)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from analysis.computing.arrays import Bools
from analysis.evaluation.dividing.rounds import Round
from analysis.evaluation.dividing.samples import Samples
from analysis.evaluation.evaluate import Evaluation
from analysis.evaluation.scoring.folds import Fold, eer_of, genuine_probes, pooled, run_fold
from analysis.evaluation.scoring.rates import Rate
from analysis.exhibits.kinds import SWEPT, Absent, Cell, Curves, Exhibit, Line, Table
from analysis.features.wavelets import region_means
from analysis.verifiers.published.flash import ScalogramNn

# Units in each hidden layer. The paper gives its own only in a figure, which we lack.
SHAPES = ((2,), (5,), (10,), (20,), (10, 5), (20, 10), (20, 10, 5))
THRESHOLD = 0.5

_HEADING = "flash-networks", "Each network"


def network_exhibits(
    evaluations: Mapping[str, Evaluation],
) -> tuple[list[Exhibit], dict[str, dict[str, Rate | None]]]:
    """With the EER of each shape, under the name of the verifier whose sweep they belong to."""
    networks = [
        (verifier, evaluation)
        for evaluation in evaluations.values()
        if isinstance(verifier := evaluation.experiment.verifier, ScalogramNn)
    ]
    if not networks:
        why = f"Table 1 and Figure 6 need a result from --verifier {ScalogramNn.name}."
        return [Absent(*_HEADING, why)] if evaluations else [], {}
    verifier, evaluation = min(networks, key=lambda pair: pair[0].networks)
    experiment, samples = evaluation.experiment, evaluation.samples
    rounds, n_inputs = experiment.plan.rounds(samples), _n_inputs(samples, verifier)
    sizes, eers, rows = {}, {}, list[list[Cell]]()
    for number, hidden in enumerate(dict.fromkeys([*SHAPES, verifier.hidden]), start=1):
        variant = replace(verifier, networks=1, hidden=hidden)
        jobs = [partial(_both_sides, variant, samples, turn) for turn in rounds]
        trained, tested = map(list, zip(*experiment.run(jobs, "networks"), strict=True))
        name = f"{number}: {'-'.join(map(str, (n_inputs, *hidden, 1)))}"
        sizes[name], eers[f"network {name}"] = (n_inputs, *hidden, 1), (eer := eer_of(tested))
        (learnt, own_learnt), (right, own_right) = matching_rates(trained), matching_rates(tested)
        rows.append([name, eer, learnt, right, own_learnt, own_right])
    caption = (
        f"One network for each person, at {verifier.channel} (Table 1). A decision is right if the "
        f"output is on the correct side of {THRESHOLD}. Where most attempts are impostors', "
        f"refusing everyone is mostly right: read the genuine columns too. {SWEPT}"
    )
    columns = ["Network", "EER", "Right in enrolment", "Right on probes"]
    columns += ["Genuine accepted in enrolment", "Genuine probes accepted"]
    exhibits = [_diagrams(sizes), Table(*_HEADING, caption, columns, rows)]
    return exhibits, {verifier.name: eers} if verifier.networks == 1 else {}


def matching_rates(folds: list[Fold]) -> tuple[Rate, Rate]:
    """The share of right decisions among all attempts, and among the genuine ones."""
    genuine, impostor = pooled(fold.headline() for fold in folds)
    right, n_trials = np.append(genuine >= THRESHOLD, impostor < THRESHOLD), genuine_probes(folds)
    return Rate(float(right.mean()), n_trials), Rate(float(right[: genuine.size].mean()), n_trials)


def _n_inputs(samples: Samples, verifier: ScalogramNn) -> int:
    return int(region_means(samples.values[:1], verifier.regions).size)


def _both_sides(verifier: ScalogramNn, samples: Samples, turn: Round) -> tuple[Fold, Fold]:
    """One fit's scores for its own enrolment, and for the probes."""
    fold = run_fold(verifier, samples, replace(turn, test=turn.train | turn.test))

    def only(side: Bools) -> Fold:
        kept = side[fold.rows]
        return replace(
            fold, rows=fold.rows[kept], subjects=fold.subjects[kept], scores=fold.scores[kept]
        )

    return replace(only(turn.train), left_out=()), only(turn.test)


def _diagrams(networks: Mapping[str, Sequence[int]]) -> Curves:
    panels = {}
    for name, sizes in networks.items():
        roles = ["Input", *["Hidden"] * (len(sizes) - 2), "Output"]
        panels[name] = [Line(None, range(len(sizes)), sizes)] + [
            Line(role, [layer] * size, range(1, size + 1), dots=True)
            for layer, (role, size) in enumerate(zip(roles, sizes, strict=True))
        ]
    caption = (
        "A dot is a unit, and feeds every unit of the next layer. The shapes are ours: they stand "
        "in for those of the paper's Figure 6."
    )
    return Curves("flash-network-shapes", "The networks", caption, "Layer", "Units", panels)

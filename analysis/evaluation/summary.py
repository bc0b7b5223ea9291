"""An evaluation's figures, as results.json holds them. Rates are fractions."""

from typing import Any

import numpy as np
from pydantic_core import to_jsonable_python

from analysis.computing.arrays import Bools
from analysis.evaluation.evaluate import Evaluation
from analysis.evaluation.scoring.rates import error_curve
from analysis.evaluation.scoring.uncertainty import headline_eer
from analysis.verifiers.base import Published
from analysis.verifiers.coded_response import LOCKED_Z


def summarise(evaluation: Evaluation) -> dict[str, Any]:
    attempts, eer = evaluation.attempts, headline_eer(evaluation.attempts)
    thresholds = [fold.threshold for fold in evaluation.folds]
    experiment, verifier = evaluation.experiment, evaluation.experiment.verifier
    tested = np.unique(np.concatenate([fold.rows for fold in evaluation.folds]))

    def eer_against(attacks: Bools) -> float | None:
        scores = attempts.score[attempts.genuine], attempts.score[attacks]
        return error_curve(*scores).eer if attacks.any() else None

    def share(outcome: Bools, among: Bools) -> float | None:
        return float(outcome[among].mean()) if among.any() and None not in thresholds else None

    def promised(rates: list[float | None]) -> float | None:
        return None if None in rates else float(np.mean(np.array(rates, float)))

    summary = {
        "eer": eer,
        "eer_interval": list(evaluation.precision.interval),
        "people_needed": {f"{m:g}": n for m, n in evaluation.precision.people_needed.items()},
        "split": experiment.split.name,
        "attackers": "unknown" if attempts.unknown.any() else "known",
        "eer_unknown": eer_against(attempts.unknown),
        "eer_known": eer_against(attempts.known),
        "far": share(attempts.accepted, attempts.headline_attacks),
        "far_known": share(attempts.accepted, attempts.known),
        "frr": share(~attempts.accepted, attempts.genuine),
        "far_promised": promised([fold.far_promised for fold in evaluation.folds]),
        "frr_promised": promised([fold.frr_promised for fold in evaluation.folds]),
        "thresholds": thresholds,
        "n_enrolled": len(evaluation.enrolled),
        "n_probes": tested.size,
        "n_genuine_probes": int(np.unique(attempts.probe[attempts.genuine]).size),
        "n_attacks": int(attempts.headline_attacks.sum()),
        "n_refused": int((~evaluation.samples.usable[tested]).sum()),
        "attackers_only": evaluation.attackers_only,
        "left_out": [list(fold.left_out) for fold in evaluation.folds],
        "channels": experiment.channels,
        "reference": str(experiment.reference),
        "events": list(experiment.sampling.events),
        "parameters": to_jsonable_python(verifier.parameters(), fallback=repr),
        "methods": verifier.describe(),
        "notes": evaluation.notes,
        "identification": {
            "rank1": evaluation.identification.rank1.value,
            "cmc": evaluation.identification.cmc.tolist(),
            "n_probes": evaluation.identification.n_probes,
        },
    }
    if isinstance(verifier, Published):
        summary["paper"] = {"citation": verifier.paper.citation, "figure": verifier.figure}
    if liveness := evaluation.liveness:
        living, replays = liveness.living_passed(), liveness.replays_passed()
        summary["liveness"] = {
            "threshold": LOCKED_Z,
            "living_passed": living and living.value,
            "replays_passed": replays and replays.value,
            "n_living": living.n_trials if living else 0,
            "n_replays": replays.n_trials if replays else 0,
            "n_repeats": liveness.n_repeats,
        }
    if chance := evaluation.chance_eers:
        summary["chance"] = {
            "eer": float(np.mean(chance)),
            "eer_interval": np.percentile(chance, [2.5, 97.5]).tolist(),
            "p_value": (1 + sum(shuffled <= eer for shuffled in chance)) / (1 + len(chance)),
            "permutations": len(chance),
        }
    return summary

"""Plots of the verifiers' scores."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtri

from analysis.computing.arrays import Floats
from analysis.evaluation.evaluate import Evaluation
from analysis.evaluation.scoring.rates import error_curve
from analysis.report.canvas import BLUE, GREY, ORANGE, RED, panels, short

_TICKS_PERCENT = np.array([0.1, 1, 5, 20, 50, 80, 95])
_RANGE = (0.0008, 0.96)
_MOST_LABELS = 20


def det_curves(evaluations: Mapping[str, Evaluation]) -> Figure:
    figure, axes = panels(len(evaluations), height_in=4.0 if len(evaluations) < 3 else 3.2)
    edges = ndtri(_RANGE)
    for ax, (name, evaluation) in zip(axes, evaluations.items(), strict=True):
        attempts = evaluation.attempts
        genuine = attempts.score[attempts.genuine]
        ax.plot(edges, edges, ":", color=GREY, linewidth=1)
        ax.plot(edges, -edges, "--", color=GREY, linewidth=1, label="guessing")
        kinds = ("known", attempts.known, ORANGE), ("unknown", attempts.unknown, RED)
        for kind, rows, colour in kinds:
            if rows.any():
                curve = error_curve(genuine, attempts.score[rows])
                far, frr, eer = (
                    ndtri(np.clip(r, *_RANGE)) for r in (curve.far, curve.frr, curve.eer)
                )
                ax.plot(far, frr, color=colour, label=f"{kind} attackers", clip_on=False)
                ax.plot(eer, eer, "o", color=colour, clip_on=False)
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_ticks(ndtri(_TICKS_PERCENT / 100), [f"{tick:g}" for tick in _TICKS_PERCENT])
        ax.set(xlim=edges, ylim=edges, title=name, aspect="equal")
        ax.set(xlabel="Impostors accepted (%)", ylabel="Genuine probes rejected (%)")
        ax.grid(alpha=0.25)
    axes[0].legend(loc="upper right")
    return figure


def score_distributions(evaluations: Mapping[str, Evaluation]) -> Figure:
    figure, axes = panels(len(evaluations), height_in=3.2 if len(evaluations) < 4 else 2.4)
    for ax, (name, evaluation) in zip(axes, evaluations.items(), strict=True):
        attempts = evaluation.attempts
        scored = evaluation.samples.usable[attempts.probe]
        # Log-likelihoods have a long lower tail, which would squeeze the rest into one bin.
        lower, upper = np.percentile(attempts.score[scored], [25, 75])
        shown = np.maximum(attempts.score, lower - 2 * (upper - lower))
        bins = np.histogram_bin_edges(shown[scored], 30)
        if upper == lower or not (attempts.score % 1).any():  # votes: one bin for each count
            shown = attempts.score
            bins = np.linspace(
                shown[scored].min() - 0.5, shown[scored].max() + 0.5, _n_bins(shown[scored])
            )
        kinds = [
            ("genuine", attempts.genuine, BLUE),
            ("unknown attackers", attempts.unknown, RED),
            ("known attackers", attempts.known, ORANGE),
        ]
        for label, rows, colour in kinds:
            if (scores := shown[rows & scored]).size:
                shares = np.histogram(scores, bins)[0] * 100 / scores.size
                ax.stairs(shares, bins, color=colour, alpha=0.15, fill=True)
                ax.stairs(shares, bins, color=colour, label=label, linewidth=1.3)
        thresholds = [fold.threshold for fold in evaluation.folds if fold.threshold is not None]
        for number, threshold in enumerate(thresholds):
            ax.axvline(threshold, color=GREY, linewidth=0.8, label=None if number else "thresholds")
        ax.set(title=name, xlabel="Score (higher is more genuine)", ylabel="Attempts (%)")
        ax.locator_params(axis="x", nbins=4)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def confusion_matrices(evaluations: Mapping[str, Evaluation]) -> Figure:
    figure, axes = panels(len(evaluations), height_in=4.0 if len(evaluations) < 3 else 2.9)
    for ax, (name, evaluation) in zip(axes, evaluations.items(), strict=True):
        people, counts = evaluation.identification.people, evaluation.identification.confusion
        shares = 100 * counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-9)
        image = ax.imshow(shares, "Blues", vmin=0, vmax=100, interpolation="none")
        step = -(-people.size // _MOST_LABELS)
        for axis in (ax.xaxis, ax.yaxis):
            labels = [short(person, 8) for person in people[::step]]
            axis.set_ticks(range(0, people.size, step), labels, fontsize=7)
        ax.tick_params(axis="x", labelrotation=90)
        ax.set(title=name, xlabel="Best match", ylabel="Owner")
    figure.colorbar(image, ax=axes, label="The owner's probes (%)", aspect=10 * len(axes) ** 0.6)
    return figure


def _n_bins(scores: Floats) -> int:
    return 2 + min(300, int(np.ptp(scores)))

"""Plots of the EEG itself."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from analysis.computing.arrays import Floats
from analysis.inspection.evoked import TIMES_S, Response
from analysis.inspection.survey import Inspected
from analysis.report.canvas import BLUE, GREY, panels, short

_MAX_LABELS = 64


def evoked_responses(runs: Sequence[Inspected]) -> Figure:
    one_person = len({run.recording.id.subject for run in runs}) == 1
    traces: dict[str, dict[object, list[Response]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        owner = run.recording.id if one_person else run.recording.id.subject
        for name, response in run.responses.items():
            traces[name][owner].append(response)
    figure, axes = panels(len(traces), height_in=3.2)
    for ax, (name, owners) in zip(axes, traces.items(), strict=True):
        means_uv = np.array([_pooled_uv(responses) for responses in owners.values()])
        n_trials = sum(one.n_trials for responses in owners.values() for one in responses)
        ax.axhline(0, color=GREY, linewidth=0.6)
        ax.axvline(0, color=GREY, linewidth=0.6)
        if len(owners) > 1:
            lines = ax.plot(TIMES_S * 1000, means_uv.T, color=GREY, linewidth=0.7, alpha=0.6)
            lines[0].set_label("each run" if one_person else "each person")
        ax.plot(TIMES_S * 1000, means_uv.mean(axis=0), color=BLUE, linewidth=2, label="mean")
        title = f"{short(name, 30)} ({n_trials:,} trials)"
        ax.set(title=title, xlabel="Time from onset (ms)", ylabel="µV")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def amplitude_map(runs: Sequence[Inspected]) -> Figure:
    ch_names = list(dict.fromkeys(name for run in runs for name in run.quality.ch_names))
    rms_uv = np.full((len(runs), len(ch_names)), np.nan)
    for row, run in enumerate(runs):
        columns = [ch_names.index(name) for name in run.quality.ch_names]
        rms_uv[row, columns] = np.maximum(run.quality.rms_volts * 1e6, 0.01)
    figure, (ax,) = panels(1, height_in=max(1.6, 0.8 + 0.16 * min(len(runs), _MAX_LABELS)))
    colours = colormaps["viridis"].with_extremes(under="black", over="red")
    image = ax.imshow(rms_uv, colours, LogNorm(1, 300), aspect="auto", interpolation="none")
    run_names = [str(run.recording.id).replace("_", " ") for run in runs]
    for axis, names in ((ax.xaxis, ch_names), (ax.yaxis, run_names)):
        step = -(-len(names) // _MAX_LABELS)
        axis.set_ticks(range(0, len(names), step), names[::step], fontsize=7)
    ax.tick_params(axis="x", labelrotation=90 if len(ch_names) > 20 else 0)
    figure.colorbar(image, label="µV RMS", extend="both", ticks=[1, 10, 100], format="%g")
    return figure


def _pooled_uv(responses: Sequence[Response]) -> Floats:
    volts, weights = [one.volts for one in responses], [one.n_trials for one in responses]
    return np.asarray(np.average(volts, axis=0, weights=weights) * 1e6)

"""Drawing the papers' charts."""

from itertools import cycle, product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from analysis.exhibits.kinds import Curves, Images, ScalpMaps
from analysis.report.canvas import COLOURS, GREY, panels, short
from analysis.signals.montage import from_above

_MOST_PANELS = 12
_MOST_NAMED = 32


def draw(chart: Curves | Images | ScalpMaps) -> Figure:
    if isinstance(chart, Curves):
        return _curves(chart)
    return _images(chart) if isinstance(chart, Images) else _scalp_maps(chart)


def _grid(count: int, height_in: float) -> tuple[Figure, list[Axes]]:
    count = min(count, _MOST_PANELS)
    return panels(count, height_in + 0.7 * (count < 4), per_row=4 if count in (4, 7, 8) else 3)


def _curves(chart: Curves) -> Figure:
    labels = dict.fromkeys(
        line.label for lines in chart.panels.values() for line in lines if line.label
    )
    per_row = 5 if len(labels) <= 5 else 4
    figure, axes = _grid(len(chart.panels), 2.4 + 0.25 * (len(labels) // per_row))
    looks = dict(zip(labels, cycle(product(("-", "--", ":"), COLOURS)), strict=False))
    shown = {}
    for ax, (title, lines) in zip(axes, chart.panels.items(), strict=False):
        for line in lines:
            if line.label is None:
                ax.plot(line.x, line.y, color=GREY, linewidth=0.8, alpha=0.7)
                continue
            dashes, colour = looks[line.label]
            marker = "o" if line.dots or len(line.x) <= 20 else ""
            style = marker + ("" if line.dots else dashes)
            [shown[short(line.label)]] = ax.plot(
                line.x, line.y, style, color=colour, markersize=3.5
            )
        for axis, values in (
            (ax.xaxis, [one.x for one in lines]),
            (ax.yaxis, [one.y for one in lines]),
        ):
            if not (np.concatenate(values) % 1).any():
                axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        ax.set(title=short(title), xlabel=chart.x_label, ylabel=chart.y_label)
        ax.grid(alpha=0.25)
    if len(shown) > 1:
        figure.legend(shown.values(), shown, loc="outside upper center", ncols=per_row)
    return figure


def _images(chart: Images) -> Figure:
    figure, axes = _grid(len(chart.panels), 2.2)
    low, high = np.nanpercentile(
        np.concatenate([one.ravel() for one in chart.panels.values()]), [1, 99]
    )
    for ax, (title, values) in zip(axes, chart.panels.items(), strict=False):
        image = ax.imshow(
            values,
            vmin=low,
            vmax=high,
            origin="lower",
            extent=chart.extent,
            aspect="auto",
            interpolation="none",
        )
        ax.set(title=short(title), xlabel=chart.x_label, ylabel=chart.y_label)
    figure.colorbar(image, ax=axes, label=chart.unit)
    return figure


def _scalp_maps(chart: ScalpMaps) -> Figure:
    """Draw a disc at each electrode, since an error rate has no value between them."""
    figure, axes = _grid(len(chart.panels), 2.3)
    for ax, (title, eers) in zip(axes, chart.panels.items(), strict=False):
        places, named = np.array([from_above(name) for name in eers]), len(eers) <= _MOST_NAMED
        ax.add_patch(Circle((0, 0), 1.17, fill=False, color=GREY))
        ax.plot([-0.13, 0, 0.13], [1.163, 1.32, 1.163], color=GREY, linewidth=1)
        percents = 100 * np.array(list(eers.values()))
        size = 190 if named else 45
        discs = ax.scatter(
            places[:, 0], places[:, 1], s=size, c=percents, cmap="viridis_r", vmin=0, vmax=50
        )
        for name, (x, y), percent in zip(eers if named else (), places, percents, strict=False):
            colour = "black" if percent < 22 else "white"
            ax.text(x, y, name, color=colour, fontsize=5.5, ha="center", va="center")
        ax.set(title=short(title), aspect="equal", xlim=(-1.4, 1.4), ylim=(-1.35, 1.4))
        ax.set_axis_off()
    figure.colorbar(discs, ax=axes, label="EER (%)", extend="max")
    return figure

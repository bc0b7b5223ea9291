"""The look that all plots share, and their way into the page."""

import base64
import io
import warnings
from collections.abc import Callable
from pathlib import Path

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

TEMPLATES = Path(__file__).with_name("templates")

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#8a8f98"
COLOURS = (BLUE, RED, GREEN, ORANGE, "#cc79a7", "#56b4e9", "#000000", "#999933")

_WIDTH_IN = 9.0
_STYLE = {
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10.5,
    "legend.edgecolor": "none",
    "legend.framealpha": 1,
    "text.parse_math": False,  # an event called $x$ is a name, not a formula
    "svg.hashsalt": "eegrig",  # the same plot gives the same bytes
}


def panels(count: int, height_in: float, per_row: int = 3) -> tuple[Figure, list[Axes]]:
    columns = min(count, per_row)
    rows = -(-count // columns)
    figure = Figure(figsize=(_WIDTH_IN, height_in * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, n + 1) for n in range(count)]


def as_svg(plot: Callable[[], Figure], label: str = "") -> bytes:
    """Draw a figure as SVG. `label` goes inside it, and so stays with it wherever it is pasted."""
    svg = io.BytesIO()
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure = plot()
        if label:
            figure.supxlabel(label, x=1, ha="right", color=GREY, fontsize=8)
        _lay_out(figure)
        figure.savefig(svg, format="svg", metadata={"Date": None})
    return svg.getvalue()


def _lay_out(figure: Figure) -> None:
    """Left to `savefig`, this would draw the whole figure once more."""
    if engine := figure.get_layout_engine():
        FigureCanvasSVG(figure)
        figure.set_dpi(72)  # an SVG's
        engine.execute(figure)
        figure.set_layout_engine(None)


def data_url(svg: bytes) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


def short(name: str, most: int = 40) -> str:
    return name if len(name) <= most else name[: most - 1] + "…"

"""A measurement's file and page."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from analysis.for_rig.files import staged
from analysis.for_rig.pages import BLUE, GREY, TEMPLATES, as_svg, data_url, panels
from calibration.changes import query_changes
from calibration.errors import CalibrationError
from calibration.guide import Guide
from calibration.history import keep_copies
from calibration.profile import Profile
from calibration.result import Plot, Result
from calibration.store import Calibration, Kind, Mode, load_latest
from rig.setup.loading import calibration_folder


@dataclass(frozen=True, kw_only=True)
class Calibrated:
    """A calibration that has been saved, and that later runs will use.

    Attributes
    ----------
    file, page : Path
        Its JSON file, and its HTML page of plots.
    simulated : bool
        Whether the device was a simulated one.
    verdict : str
        The outcome, in a sentence.
    summary, notes : tuple of str
        What was measured, and what falls short.
    figures : dict
        The measured values by name. One that could not be measured is None.
    """

    file: Path
    page: Path
    simulated: bool
    verdict: str
    summary: tuple[str, ...]
    notes: tuple[str, ...]
    figures: dict[str, Any]


def last_profile(rig: str | PathLike[str], kind: Kind) -> Profile | None:
    try:
        last = load_latest(calibration_folder(rig)).get(kind)
    except CalibrationError:  # a damaged calibration must not keep a new one from replacing it
        return None
    return last.profile if last else None


def save(
    rig: str | PathLike[str],
    kind: Kind,
    mode: Mode,
    result: Result,
    guide: Guide,
    *,
    simulated: bool,
) -> Calibrated:
    result += Result(notes=query_changes(last_profile(rig, kind), result.as_profile(), guide))
    calibration = Calibration(
        kind=kind,
        simulated=simulated,
        mode=mode,
        profile=result.as_profile(),
        figures=result.figures,
        notes=result.notes,
    )
    verdict = f"The {kind} is calibrated{', with reservations' if result.notes else ''}."
    loader = FileSystemLoader([Path(__file__).parent, TEMPLATES])
    pages = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    page = pages.get_template("page.html").render(
        calibration=calibration, result=result, verdict=verdict, draw=_image
    )
    file = calibration_folder(rig) / f"{calibration.stem}.json"
    with staged(file.parent) as scratch:
        (scratch / file.name).write_text(calibration.model_dump_json(indent=1) + "\n", "utf-8")
        (scratch / file.name).with_suffix(".html").write_text(page, "utf-8")
    keep_copies(file.parent)
    return Calibrated(
        file=file,
        page=file.with_suffix(".html"),
        simulated=simulated,
        verdict=verdict,
        summary=tuple(result.summary),
        notes=tuple(result.notes),
        figures=result.figures,
    )


def _image(plot: Plot) -> str:
    return data_url(as_svg(lambda: _draw(plot)))


def _draw(plot: Plot) -> Figure:
    figure, [ax] = panels(1, height_in=3.2)
    for (name, (x, y)), colour in zip(plot.series.items(), (BLUE, GREY), strict=False):
        dotted = plot.style == "dots" or name == "measured"
        ax.plot(x, y, "o" if dotted else "-", color=colour, label=name, markersize=3)
    if plot.style == "spectrum":
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter(EngFormatter(sep=""))
    elif plot.style == "dots":  # so that microseconds of scatter do not look like a fault
        low, high = ax.get_ylim()
        ax.set_ylim(min(low, (middle := float(np.mean([low, high]))) - 1), max(high, middle + 1))
    ax.set(xlabel=plot.x_label, ylabel=plot.y_label)
    ax.grid(color="#e6e9ed")
    if len(plot.series) > 1:
        ax.legend()
    return figure

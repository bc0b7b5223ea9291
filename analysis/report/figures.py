"""Every figure of a report, as SVG."""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from analysis.exhibits.kinds import Curves, Images, Line, ScalpMaps
from analysis.findings import Findings
from analysis.report import charts, error_plots, signal_plots
from analysis.report.canvas import as_svg


def draw_figures(findings: Findings) -> dict[str, bytes]:
    """Draw every figure, under its file's stem."""
    plots: dict[str, Callable[[], Figure]] = {
        "quality": partial(signal_plots.amplitude_map, findings.runs)
    }
    if responding := [run for run in findings.runs if run.responses]:
        plots["evoked"] = partial(signal_plots.evoked_responses, responding)
    if evaluations := findings.evaluations:
        plots["det"] = partial(error_plots.det_curves, evaluations)
        plots["scores"] = partial(error_plots.score_distributions, evaluations)
        plots["confusion"] = partial(error_plots.confusion_matrices, evaluations)
        cmcs = {name: 100 * one.identification.cmc for name, one in evaluations.items()}
        lines = [Line(name, range(1, cmc.size + 1), cmc) for name, cmc in cmcs.items()]
        plots["cmc"] = partial(
            charts.draw, Curves("cmc", "", "", "Rank", "Probes (%)", {"": lines})
        )
    for section in findings.sections.values():
        drawn = (one for one in section.exhibits if isinstance(one, Curves | Images | ScalpMaps))
        plots |= {chart.name: partial(charts.draw, chart) for chart in drawn}
    label = "Simulated" if findings.results["simulated"] else ""
    return {name: as_svg(plot, label) for name, plot in plots.items()}

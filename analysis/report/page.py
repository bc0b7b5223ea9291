"""report.html: one file, with no script and nothing to fetch."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from analysis.evaluation.failed_stimuli import left_out_notice
from analysis.evaluation.scoring.rates import Rate
from analysis.exhibits.kinds import Cell, Table
from analysis.findings import Findings
from analysis.inspection import evoked, quality
from analysis.report import methods, wording
from analysis.report.canvas import TEMPLATES, data_url


def render_page(findings: Findings, figures: Mapping[str, bytes]) -> str:
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"percent": wording.percent, "interval": wording.interval}
    environment.filters |= {"points": wording.points, "brief": wording.brief_percent, "cell": _cell}
    environment.tests["table"] = lambda exhibit: isinstance(exhibit, Table)
    runs, evaluations = findings.runs, findings.evaluations
    sites = (evoked.choose_sites(run.quality.ch_names) for run in runs if run.responses)
    no_control = {name: [why] for name, why in findings.controls.items() if isinstance(why, str)}
    return environment.get_template("report.html").render(
        findings=findings,
        results=findings.results,
        ran={name: findings.results["verifiers"][name] for name in evaluations},
        n_people=len({run.recording.id.subject for run in runs}),
        origins=Counter(one.provenance.origin for one in findings.recordings),
        left_out=left_out_notice(findings.recordings),
        wording=wording,
        limits=quality,
        plots={name: data_url(svg) for name, svg in figures.items()},
        evoked_sites=list(dict.fromkeys(name for names in sites for name in names)),
        notes=_grouped({name: one.notes for name, one in evaluations.items()}),
        skipped=_grouped({name: [why] for name, why in findings.skipped.items()}),
        no_control=_grouped(no_control),
        procedures=_grouped({name: [methods.procedure(one)] for name, one in evaluations.items()}),
    )


def _grouped(remarks: Mapping[str, list[str]]) -> dict[str, str]:
    """Each remark once, with all the verifiers that it holds for."""
    names = defaultdict(list)
    for name, theirs in remarks.items():
        for remark in theirs:
            names[remark].append(name)
    return {remark: ", ".join(verifiers) for remark, verifiers in names.items()}


def _cell(value: Cell) -> str:
    if isinstance(value, Rate):
        return wording.brief_percent(value.value, value.n_trials)
    if isinstance(value, float):
        return f"{value:.4g}"
    return "n/a" if value is None else str(value)

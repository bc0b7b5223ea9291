"""The CSV files. Rates are fractions, and text that a spreadsheet would run stays text."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from analysis.evaluation.evaluate import Evaluation
from analysis.evaluation.scoring.rates import Rate
from analysis.exhibits.kinds import Table
from analysis.findings import Findings

SCORE_COLUMNS = (
    "verifier", "fold", "claimed", "subject", "session", "run", "onset", "attempt", "score", "task",
)  # fmt: skip

_FIGURES = (
    "split",
    "attackers",
    "eer",
    "eer_low",
    "eer_high",
    "eer_unknown",
    "eer_known",
    "far",
    "frr",
)
_PROMISED = ("far_promised", "frr_promised")
_CONTROL = (
    "without",
    "split",
    "n_people",
    "n_genuine_probes",
    "eer_with",
    "eer_without",
    "difference",
)
_ROWS_AT_A_TIME = 50_000


def write_scores(path: Path, findings: Findings) -> None:
    rows = (row for name, one in findings.evaluations.items() for row in _attempts(name, one))
    _write(path, SCORE_COLUMNS, rows)


def write_tables(folder: Path, findings: Findings) -> None:
    simulated = findings.results["simulated"]
    tables = [one for section in findings.sections.values() for one in section.exhibits]
    named = [(one.name, one.columns, one.rows) for one in tables if isinstance(one, Table)]
    for name, columns, rows in [*_overviews(findings), *named]:
        folder.mkdir(exist_ok=True)
        header = [*map(_cell, columns), *["simulated"] * simulated]
        _write(
            folder / f"{name}.csv",
            header,
            ([*map(_cell, row), *["yes"] * simulated] for row in rows),
        )


def _overviews(
    findings: Findings,
) -> Iterator[tuple[str, Sequence[str], Sequence[Sequence[object]]]]:
    verifiers, controls, cmc, confusion = (list[list[object]]() for _ in range(4))
    for name, evaluation in findings.evaluations.items():
        figures, found = findings.results["verifiers"][name], evaluation.identification
        figures = figures | dict(zip(("eer_low", "eer_high"), figures["eer_interval"], strict=True))
        further = found.rank1, figures["n_genuine_probes"], figures.get("chance", {}).get("eer")
        context = figures.get("optimistic", {}).get("eer"), figures.get("paper", {}).get("figure")
        promised = (figures[key] for key in _PROMISED)
        verifiers.append([name, *(figures[key] for key in _FIGURES), *further, *context, *promised])
        if "difference" in (control := figures.get("control", {})):
            controls.append(
                [name, *(control[key] for key in _CONTROL), *control["difference_interval"]]
            )
        cmc += [[name, rank, share] for rank, share in enumerate(found.cmc.tolist(), start=1)]
        people, cells = found.people.tolist(), np.argwhere(found.confusion)
        confusion += [[name, people[a], people[b], float(found.confusion[a, b])] for a, b in cells]
    more = "rank1", "n_genuine_probes", "eer_chance", "eer_optimistic", "published", *_PROMISED
    bands = [
        [name, one.low_hz, one.high_hz, one.eer, *one.interval]
        for name, theirs in findings.bands.items()
        for one in theirs
    ]
    tables = [
        ("verifiers", ["verifier", *_FIGURES, *more], verifiers),
        ("control", ["verifier", *_CONTROL, "difference_low", "difference_high"], controls),
        ("bands", ["verifier", "low_hz", "high_hz", "eer", "eer_low", "eer_high"], bands),
        ("cmc", ["verifier", "rank", "identified"], cmc),
        ("confusion", ["verifier", "subject", "best_match", "probes"], confusion),
    ]
    return (table for table in tables if table[2])


def _attempts(name: str, evaluation: Evaluation) -> Iterator[tuple[object, ...]]:
    attempts, samples, genuine = (
        evaluation.attempts,
        evaluation.samples,
        evaluation.attempts.genuine,
    )
    people, sessions, tasks = (
        np.array([_cell(text) for text in column.tolist()])
        for column in (attempts.people, samples.session, samples.task)
    )
    for first in range(0, genuine.size, _ROWS_AT_A_TIME):
        some = slice(first, first + _ROWS_AT_A_TIME)
        probe = attempts.probe[some]
        columns = [
            np.full(probe.size, _cell(name)),
            attempts.fold[some],
            people[attempts.claimed[some]],
            people[attempts.subject[some]],
            sessions[probe],
            samples.run[probe],
            samples.onset_s[probe].round(6),
            np.select([genuine[some], attempts.unknown[some]], ["genuine", "unknown"], "known"),
            attempts.score[some],
            tasks[probe],
        ]
        yield from zip(*(column.tolist() for column in columns), strict=True)


def _cell(value: object) -> object:
    if isinstance(value, str):
        # Some spreadsheets also split cells at semicolons and tabs.
        return re.sub(r"(^|[;\t\r\n])(?=[\s\"]*[=+@-])", r"\1'", value)
    return value.value if isinstance(value, Rate) else value


def _write(path: Path, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(header)
        table.writerows(rows)

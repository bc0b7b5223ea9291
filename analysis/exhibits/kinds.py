"""Tables and charts as plain data. A `name` is a file's stem."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from analysis.computing.arrays import Floats
from analysis.evaluation.scoring.rates import Rate, share_below

Cell = str | int | float | Rate | None


@dataclass(frozen=True)
class Exhibit:
    name: str
    title: str
    caption: str


@dataclass(frozen=True)
class Absent(Exhibit):
    """One that this study cannot feed. Its caption says why."""


@dataclass(frozen=True)
class Table(Exhibit):
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    shown: bool = True  # else it is too long for the page, and is in its file only


@dataclass(frozen=True)
class Line:
    label: str | None  # without one it is drawn thin and grey
    x: Sequence[float] | Floats
    y: Sequence[float] | Floats
    dots: bool = False  # and no line between them


@dataclass(frozen=True)
class Curves(Exhibit):
    x_label: str
    y_label: str
    panels: Mapping[str, Sequence[Line]]


@dataclass(frozen=True)
class Images(Exhibit):
    """Panels that share one colour scale. Their rows rise upwards."""

    x_label: str
    y_label: str
    unit: str
    extent: tuple[float, float, float, float]  # left, right, bottom and top
    panels: Mapping[str, Floats]


@dataclass(frozen=True)
class ScalpMaps(Exhibit):
    panels: Mapping[str, Mapping[str, float]]  # EERs by electrode


@dataclass(frozen=True)
class Optimistic:
    """A figure for which something was chosen on the probes, beside the leak-free one."""

    eer: Rate
    leak_free: Rate
    how: str


@dataclass
class Section:
    """All that is shown for one paper."""

    exhibits: list[Exhibit] = field(default_factory=list)
    optimistic: dict[str, Optimistic] = field(default_factory=dict)  # by verifier


SWEPT = "Picking the lowest of these would be optimistic; the headline was fixed beforehand."


def percents(rates: Sequence[Rate | None]) -> list[float]:
    return [float("nan") if rate is None else 100 * rate.value for rate in rates]


def error_lines(thresholds: Floats, genuine: Floats, impostor: Floats) -> list[Line]:
    return [
        Line("FAR", thresholds, 100 - 100 * share_below(impostor, thresholds)),
        Line("FRR", thresholds, 100 * share_below(genuine, thresholds)),
    ]


def mean_rate(rates: Sequence[Rate | None], *, same_trials: bool) -> Rate | None:
    known = [rate for rate in rates if rate]
    if not known:
        return None
    n_trials = (min if same_trials else sum)([rate.n_trials for rate in known])
    return Rate(sum(rate.value for rate in known) / len(known), n_trials)


def best_of(
    sweep: Mapping[str, Rate | None], leak_free: Rate | None, name: str
) -> dict[str, Optimistic]:
    """The lowest EER of a sweep, whose keys describe its conditions."""
    known = {condition: rate for condition, rate in sweep.items() if rate}
    if not known or not leak_free:
        return {}
    best = min(known, key=lambda condition: known[condition].value)
    how = f"the best of {len(known):,} conditions on the probes: {best}"
    return {name: Optimistic(known[best], leak_free, how)}

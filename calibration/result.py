"""What a measurement gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from numpy.typing import ArrayLike

from calibration.profile import Profile


@dataclass(frozen=True, kw_only=True)
class Plot:
    title: str
    x_label: str
    y_label: str
    series: Mapping[str, tuple[ArrayLike, ArrayLike]]
    style: Literal["spectrum", "line", "dots"] = "line"


@dataclass(frozen=True)
class Result:
    """What one step of a calibration found. Combine steps with `+`."""

    profile: dict[str, Any] = field(default_factory=dict)  # fields of `Profile`
    figures: dict[str, Any] = field(default_factory=dict)  # None where it was not measured
    summary: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # warnings for the operator
    plots: list[Plot] = field(default_factory=list)

    def __add__(self, other: "Result") -> "Result":
        return Result(
            self.profile | other.profile,
            self.figures | other.figures,
            self.summary + other.summary,
            self.notes + other.notes,
            self.plots + other.plots,
        )

    def as_profile(self) -> Profile:
        return Profile(**self.profile)

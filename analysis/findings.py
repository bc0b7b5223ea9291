from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from typing import Any

from analysis.evaluation.bands import BandEer
from analysis.evaluation.control import Control
from analysis.evaluation.evaluate import Evaluation
from analysis.evaluation.failed_stimuli import MISSED, WRONG_LENGTH, count_left_out
from analysis.evaluation.summary import summarise
from analysis.exhibits.kinds import Optimistic, Section
from analysis.features.reference import Reference
from analysis.inspection.survey import Inspected
from analysis.options import Allow
from analysis.study.reader import Recording
from analysis.verifiers.papers import Topic

RESULTS_FORMAT = 1


@dataclass(frozen=True)
class Findings:
    """Everything that one analysis found."""

    study_name: str
    focus: str | None  # "sub-01" or "sub-01/ses-2", if not the whole study
    recordings: list[Recording]
    runs: list[Inspected]
    evaluations: dict[str, Evaluation]
    skipped: dict[str, str]
    controls: dict[str, Control | str]  # or why there is none
    sections: dict[Topic, Section]
    seed: int
    rehearsals: list[Recording]  # simulated runs, left out of a study that has real ones
    allowed: list[Allow]
    duplicates: list[tuple[Recording, Recording]]
    reference: Reference  # of the runs' responses and amplitudes
    bands: dict[str, list[BandEer]]
    leaks: dict[str, Optimistic]
    excluded: dict[str, str]  # the reason, by run

    @property
    def optimistic(self) -> list[tuple[str, Optimistic]]:
        """Each optimistic figure with its verifier: first the best of a sweep, then any leak."""
        sources = [*(section.optimistic for section in self.sections.values()), self.leaks]
        return [pair for source in sources for pair in source.items()]

    @cached_property
    def results(self) -> dict[str, Any]:
        """The content of results.json."""
        ran = {name: summarise(evaluation) for name, evaluation in self.evaluations.items()}
        for name, control in self.controls.items():
            ran[name]["control"] = _control(control)
        for name, one in self.optimistic:
            figures = {"eer": one.eer.value, "eer_leak_free": one.leak_free.value, "how": one.how}
            if "optimistic" in ran[name]:
                ran[name]["optimistic"]["leak"] = figures
            else:
                ran[name]["optimistic"] = figures
        for name, bands in self.bands.items():
            ran[name]["bands"] = {
                f"{one.low_hz}-{one.high_hz}": {"eer": one.eer, "eer_interval": list(one.interval)}
                for one in bands
            }
        return {
            "format": RESULTS_FORMAT,
            "software": f"eegrig {version('eegrig')}",
            "simulated": any(one.provenance.simulated for one in self.recordings),
            "simulated_runs_left_out": [str(one.id) for one in self.rehearsals],
            "excluded_runs": self.excluded,
            "stimuli_left_out": {
                str(one.id): {why: counts[why] for why in (MISSED, WRONG_LENGTH)}
                for one in self.recordings
                if (counts := count_left_out(one))
            },
            "allowed": [one.value for one in self.allowed],
            "duplicates": [[str(one.id) for one in pair] for pair in self.duplicates],
            "reference": str(self.reference),
            "focus": self.focus,
            "seed": self.seed,
            "verifiers": ran | {name: {"skipped": why} for name, why in self.skipped.items()},
        }


def _control(control: Control | str) -> dict[str, Any]:
    if isinstance(control, str):
        return {"skipped": control}
    return {
        "without": control.without,
        "split": control.split,
        "n_people": control.n_people,
        "n_genuine_probes": control.eer_with.n_trials,
        "eer_with": control.eer_with.value,
        "eer_without": control.eer_without.value,
        "difference": control.difference,
        "difference_interval": list(control.interval),
    }

"""Figures in plain words, for the report and the terminal."""

from collections.abc import Mapping, Sequence
from math import ceil, floor
from typing import Any

SPLIT_MEANING = {
    "session": "People were enrolled on some sessions and tested on others.",
    "run": "People were enrolled on their earlier runs and tested on their later ones.",
    "blocks": "Each recording's first half enrolled; its second half, after a gap, was tested.",
    "published": "Samples were divided as the verifier's paper divided them.",
}
SPLIT_LIMIT = {
    "session": (
        "It cannot show what happens after a longer time than lay between these sessions, "
        "with another headset, or against someone who replays a recording."
    ),
    "run": (
        "It cannot show that anyone would be recognised on another day. Runs from one sitting "
        "share the headset's fit, which identifies the sitting as much as the person, so expect "
        "more errors across days."
    ),
    "blocks": (
        "It cannot show that the person is recognised at all, rather than the recording. This is "
        "the most flattering split; record a second session before quoting it."
    ),
    "published": (
        "It cannot show that the person is recognised, rather than the sitting: neighbouring "
        "samples of one recording both train and test. Quote it only to compare with the paper."
    ),
}
# Fewer genuine probes than this move a rate in steps of over half a percent.
_TRIALS_FOR_A_DECIMAL = 200


def percent(rate: float | None, n_trials: int) -> str:
    """A rate, no finer than its number of trials supports."""
    if rate is None or n_trials < 2:  # one trial gives no rate
        return "n/a"
    if rate < 1 / n_trials:
        return f"under 1 in {n_trials:,}"
    for decimals in range(int(n_trials >= _TRIALS_FOR_A_DECIMAL), 8):
        if round(rate * 100, decimals) > 0:
            break
    return f"{rate * 100:.{decimals}f}%"


def brief_percent(rate: float | None, n_trials: int) -> str:
    """A rate as `percent` gives it, shortened for a table's cell."""
    if rate is not None and rate < 1 / n_trials < 1:
        return "<" + percent(1 / n_trials, n_trials)
    return percent(rate, n_trials)


def interval(bounds: list[float], n_trials: int) -> str:
    """An interval in percent, rounded outwards."""
    decimals = int(n_trials >= _TRIALS_FOR_A_DECIMAL)
    scale = 10**decimals
    low, high = floor(bounds[0] * 100 * scale) / scale, ceil(bounds[1] * 100 * scale) / scale
    return f"{low:.{decimals}f}% to {high:.{decimals}f}%"


def people_needed(by_margin: Mapping[str, int], n_enrolled: int) -> str:
    """Say how many people each narrower interval needs, from an entry of results.json."""
    further = [
        f"±{100 * float(margin):g} takes about {count:,}"
        for margin, count in by_margin.items()
        if count > n_enrolled
    ]
    if not further:
        return ""
    further[0] = further[0].replace(" takes", " percentage points takes") + " people"
    return f"An interval of {'; '.join(further)}."


def points(difference: float, n_trials: int) -> str:
    """A difference between two rates, in percentage points."""
    return f"{100 * difference:+.{int(n_trials >= _TRIALS_FOR_A_DECIMAL)}f}".replace("-", "−")


def reference_in_words(reference: str) -> str:
    """Describe a reference that is spelt as for --reference."""
    known = {"average": "the average reference", "none": "the reference as recorded"}
    names = reference.split(",")
    return known.get(
        reference, f"{'the mean of ' * (len(names) > 1)}{' and '.join(names)} as reference"
    )


def stimulus_verdict(bounds: Sequence[float]) -> str:
    """Say what the stimulus added, from the interval of the EER with it less the EER without."""
    if bounds[1] < 0:
        return "Yes: fewer errors with it"
    return "No: more errors with it" if bounds[0] > 0 else "Not shown"


def one_line(name: str, figures: Mapping[str, Any], simulated: bool) -> str:
    if "skipped" in figures:
        return f"{name}: not run. {figures['skipped']}"
    n_trials = figures["n_genuine_probes"]
    line = (
        f"{name}: {'simulated ' * simulated}EER {percent(figures['eer'], n_trials)} "
        f"(95% interval {interval(figures['eer_interval'], n_trials)}), "
        f"{figures['attackers']} attackers, split by {figures['split']}"
    )
    if "bands" in figures:
        low_bands = percent(figures["bands"]["1-30"]["eer"], n_trials)
        line += f". It ignores the stimulus; 1-30 Hz alone gives {low_bands}"
    if alive := figures.get("liveness"):
        line += f". {percent(alive['living_passed'], alive['n_living'])} of living probes pass"
        if alive["n_replays"]:
            line += f", and {percent(alive['replays_passed'], alive['n_replays'])} of replays"
        if alive["n_repeats"] > 0.01 * alive["n_replays"]:
            line += ". The markers repeat, and a replay passes wherever they do"
    return line

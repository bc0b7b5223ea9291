"""Results that more than one subcommand prints."""

import sys
from collections.abc import Sequence

import rig


def print_saved(saved: "rig.SavedRun") -> None:
    kind = "simulated EEG" if saved.simulated else "EEG"
    print(f"Saved {saved.seconds:.1f} s of {kind} (events: {saved.n_events}) as {saved.header}")
    for name, aspect in saved.aspects.items():
        text = "See below." if aspect.state == "failed" else aspect.text
        print(f"  {name:12}{aspect.state.replace('failed', 'FAILED'):13}{text}")
    unchecked = [name for name, one in saved.aspects.items() if one.state == "not checked"]
    if saved.verdict == "good":
        so_far = f" as far as it was checked. Not checked: {', '.join(unchecked)}"
        print(f"Verdict: the run is good{so_far * bool(unchecked)}.")
        return
    heading = "FAILED. The run is kept, but record it again:"
    if saved.verdict != "failed":
        heading = "the run is kept, with reservations:"
    faults = [f"It ended early. {saved.stop_reason}"] * bool(saved.stop_reason) + [*saved.warnings]
    sys.stdout.flush()
    print(f"Verdict: {heading}", *faults, sep="\n  ", file=sys.stderr)


def print_findings(findings: Sequence["rig.Finding"]) -> None:
    n_failed = sum(finding.state == "failed" for finding in findings)
    for one in findings:
        print(f"{one.state.replace('failed', 'FAILED'):13}{one.subject:12}{one.text}")
    unchecked = dict.fromkeys(one.subject for one in findings if one.state == "not checked")
    if n_failed:
        print(f"Checks that failed: {n_failed}.")
    elif unchecked:
        print(f"Nothing failed, but not all could be checked: {', '.join(unchecked)}.")
    else:
        print("The rig is ready.")

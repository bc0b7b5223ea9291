"""What `monitor` presents: the protocol that was named, or the one that the gallery needs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from os import PathLike
from random import SystemRandom

import numpy as np

from analysis.for_rig.gallery import Claim, looks
from protocols.catalog import Script, find_script
from protocols.context import Context
from protocols.plan import Plan, make_plan, stored_parameters
from protocols.timeline import Play, Show
from rig.errors import RigError
from rig.monitoring.guard import Guard
from rig.stimuli.stage import count_frames

REPLAY_RANGE_S = (10, 600)

_CODED = "coded-flicker"
_IRREGULAR = {"interval": 0.5, "jitter": 0.5, "reading": 3}
_CODE_SETTINGS = ("trials", "contrast", "rate", "disc_deg")
_LEAD_IN_S, _SPARE_S, _NAP_S = 0.3, 2.0, 0.1


@dataclass(frozen=True)
class Stimulus:
    script: Script
    settings: Mapping[str, object]
    subject: str
    longest_s: float
    is_on_demand: bool = False  # each trial is a challenge, and is shown only until it is answered
    n_challenges: int | None = None

    def draw(self) -> Plan:
        """A new plan, which nobody can foresee."""
        context = Context(subject=self.subject, rng=SystemRandom())
        return make_plan(self.script, self.settings, context)

    def on_demand(self, guard: Guard, refresh_hz: float) -> Iterator[tuple[Show, float]]:
        """Steps with their lengths: a new code whenever the guard asks, else a still disc."""
        for number in count(1):
            while guard.verdict.challenging:
                steps = [step for step in self.draw().steps if isinstance(step, Show)]
                for step, frames in zip(steps, count_frames(steps, refresh_hz, ()), strict=True):
                    yield step, frames / refresh_hz
                    if step.bit == 0 and not guard.verdict.challenging:
                        break
            if number == self.n_challenges or guard.verdict.time_s >= self.longest_s:
                return
            while not guard.verdict.challenging:
                yield steps[0], _NAP_S


def choose_stimulus(
    claim: Claim,
    protocol: str | PathLike[str] | None,
    settings: Mapping[str, object],
    replay_s: float | None,
    longest_s: float,
) -> Stimulus:
    low_s, high_s = REPLAY_RANGE_S
    if replay_s is not None and not low_s <= replay_s <= high_s:
        raise RigError(f"--replay-check cannot be {replay_s}. Give {low_s} to {high_s} seconds.")
    needed, probe_s = claim.about.events, claim.coded_probe_s
    if probe_s and protocol in (None, _CODED) and {"rise", "fall"}.intersection(needed):
        return _challenges(claim, settings, probe_s, longest_s)
    if protocol is None and (replay_s or probe_s):
        protocol, settings = "checkerboard", {**_IRREGULAR, "reversals": int(longest_s), **settings}
    elif protocol is None:
        protocol, settings = "rest", {"duration": longest_s, **settings}
    stimulus = Stimulus(find_script(str(protocol)), settings, claim.subject, longest_s)
    plan = stimulus.draw()
    if needed and not set(needed).intersection(step.event for step in plan.steps):
        raise RigError(
            f"The gallery's verifier needs the stimulus {', '.join(needed[:5])}. "
            "Name the protocol that presents it with --protocol."
        )
    onsets_s = _stimuli_s(plan)
    fixed = (replay_s or probe_s) and onsets_s == _stimuli_s(stimulus.draw())
    if fixed or (probe_s and looks.are_regular(np.array(onsets_s), probe_s)):
        raise RigError(
            f"The stimuli of {plan.protocol} come at times that a replay could foresee. "
            "Leave out --protocol, or use checkerboard with --set jitter=0.5."
        )
    return stimulus


def _challenges(
    claim: Claim, settings: Mapping[str, object], probe_s: float, longest_s: float
) -> Stimulus:
    if others := [key for key in settings if key not in _CODE_SETTINGS]:
        raise RigError(
            f"monitor times the code itself, and cannot take {others[0]!r}. "
            f"Set only {', '.join(_CODE_SETTINGS)}."
        )
    script = find_script(_CODED)
    n_challenges = stored_parameters(script, settings)["trials"] if "trials" in settings else None
    one = {"trials": 1, "rest": _LEAD_IN_S, "duration": looks.N_LOOKS * probe_s + _SPARE_S}
    enrolled = {} if claim.about.contrast is None else {"contrast": f"{claim.about.contrast}%"}
    return Stimulus(
        script, {**enrolled, **settings, **one}, claim.subject, longest_s, True, n_challenges
    )


def _stimuli_s(plan: Plan) -> list[float]:
    starts_s = np.cumsum([0, *(step.seconds for step in plan.steps)])
    timed = zip(plan.steps, starts_s.tolist(), strict=False)
    return [start_s for step, start_s in timed if step.event and isinstance(step, Show | Play)]

"""From each second's EEG to a level of trust, and to a lock."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from analysis.for_rig.eeg import MAX_LOST_FRACTION, Eeg
from analysis.for_rig.gallery import Claim, levels, onsets_of, replay_check
from drivers.amplifiers.interface import StreamInfo
from rig.monitoring.reasons import Reason
from rig.monitoring.recent_eeg import Recent

STEP_S = 1.0

_PROBES_TO_LOCK = 1.25  # so that one spoilt probe alone does not
_FLAT_S = 2.0
FRESH_S = 15.0  # between sparse stimuli the headset could change hands unseen
_PATIENCE_S, _PATIENCE_PROBES = 30.0, 4  # to unlock in, and to go without a score


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What `monitor` says of the wearer each second.

    Attributes
    ----------
    time_s : float
        How much EEG has arrived so far.
    claim : str
        Who the wearer claims to be.
    state : {"checking", "unlocked", "locked"}
        Grant access only while it is "unlocked".
    trust : float
        From 0, at which it locks, to 1, at which it unlocks.
    score : float or None
        The score of the latest probe, if there is a new and usable one. In a challenge, it is the
        mean of its probes so far.
    replay_p : float or None
        The p-value of the latest replay check.
    reason : str or None
        Why it locked: "mismatch", "not recognised", "bad signal", "no stream", "replay",
        "stopped", "failure" or "ended".
    origin : {"live", "replayed", "simulated"}
        Where the EEG comes from.
    challenging : bool
        Whether it is waiting for the response to a stimulus. Only a `coded-response` gallery does.
    """

    time_s: float
    claim: str
    state: Literal["checking", "unlocked", "locked"]
    trust: float
    score: float | None = None
    replay_p: float | None = None
    reason: Reason | None = None
    origin: Literal["live", "replayed", "simulated"]
    challenging: bool = False


def patience_s(claim: Claim) -> float:
    return max(_PATIENCE_S, _PATIENCE_PROBES * claim.about.probe_s)


class Guard:
    """A score above the gallery's threshold adds trust, and one below it takes trust away.

    Trust begins halfway. It unlocks at 1, and locks for good at 0.
    """

    def __init__(
        self, claim: Claim, stream: StreamInfo, recent: Recent, replay_s: float | None
    ) -> None:
        self._claim, self._stream, self._recent, self._replay_s = claim, stream, recent, replay_s
        self._probe_s = claim.about.probe_s
        self._patience_s = patience_s(claim)
        self._first_s = self._scored_s = self._checked_s = 0.0
        self._probe_onset_s, self._recognised = -np.inf, False
        self.verdict = Verdict(
            time_s=0.0, claim=claim.subject, state="checking", trust=0.5, origin=stream.origin
        )

    @property
    def is_due(self) -> bool:
        return self._recent.seconds >= self.verdict.time_s + STEP_S

    def judge(self) -> Verdict:
        before_s, now_s = self.verdict.time_s, self._recent.seconds
        self.verdict = replace(self.verdict, time_s=round(now_s, 3), score=None)
        if self._last(_FLAT_S).lost().mean() > MAX_LOST_FRACTION:
            return self.lock("bad signal")
        return self._weigh(before_s, now_s, self._claim.signal_fault(self._last(levels.WINDOW_S)))

    def lock(self, reason: Reason) -> Verdict:
        score = self.verdict.score if reason == "mismatch" else None
        self.verdict = replace(
            self.verdict, state="locked", trust=0.0, score=score, reason=reason, challenging=False
        )
        return self.verdict

    def _weigh(self, before_s: float, now_s: float, fault: str | None) -> Verdict:
        if fault:
            self._add_trust(-(now_s - before_s) / levels.WINDOW_S)
        else:
            self._weigh_probe(now_s)
        self._recognised |= self.verdict.trust == 1
        if self.verdict.trust == 0:
            return self.lock("bad signal" if fault else "mismatch")
        if now_s - (self._scored_s if self._recognised else self._first_s) > self._patience_s:
            return self.lock("not recognised")
        if self._replay_s and now_s - self._checked_s >= self._replay_s:
            eeg, self._checked_s = self._last(self._replay_s), now_s
            onsets_s = onsets_of(event for event in eeg.events if event.details.get("medium"))
            p_value = replay_check.locking_p_value(eeg, onsets_s, np.random.default_rng(0))
            self.verdict = replace(self.verdict, replay_p=p_value)
            if p_value > replay_check.ALPHA:
                return self.lock("replay")
        proven = self._recognised and (self._checked_s or not self._replay_s)
        fresh = now_s - self._scored_s <= FRESH_S
        self.verdict = replace(self.verdict, state="unlocked" if proven and fresh else "checking")
        return self.verdict

    def _weigh_probe(self, now_s: float) -> None:
        if self._claim.about.events:  # room for one group of stimuli, but not for an older one
            seconds = self._probe_s + max(levels.WINDOW_S, self._probe_s / 4)
        elif not (seconds := min(2, now_s // self._probe_s) * self._probe_s):
            return  # of two probes, the first gives the filters a start
        onsets_s, scores = self._claim.scores(self._last(seconds))
        if not scores.size or onsets_s[-1] <= self._probe_onset_s:
            return
        # Overlapping probes repeat each other, so each counts only for what it adds. The first
        # counts for half, and so decides nothing alone.
        added = min(1.0, (onsets_s[-1] - self._probe_onset_s) / self._probe_s)
        share, self._first_s = (added, self._first_s) if self._first_s else (0.5, now_s)
        self._scored_s, self._probe_onset_s = now_s, onsets_s[-1]
        if np.isnan(score := float(scores[-1])):
            self._add_trust(-share)
            return
        threshold = self._claim.threshold
        unit = max(threshold.score - threshold.usual_impostor, 1e-9)
        self._add_trust(share * np.clip((score - threshold.score) / unit, -1, 1))
        self.verdict = replace(self.verdict, score=score)

    def _add_trust(self, probes: float) -> None:
        trust = np.clip(self.verdict.trust + probes / _PROBES_TO_LOCK, 0, 1)
        self.verdict = replace(self.verdict, trust=round(float(trust), 4))

    def _last(self, seconds: float) -> Eeg:
        return self._claim.as_enrolled(self._recent.last(seconds), self._stream.unreferenced)

"""Verifying by the response to a fresh code, which is shown only until it has been answered."""

from dataclasses import replace

import numpy as np

from analysis.for_rig.gallery import Claim, levels, looks
from drivers.amplifiers.interface import StreamInfo
from rig.monitoring.guard import FRESH_S, Guard, Verdict
from rig.monitoring.recent_eeg import Recent

_RUN_IN_S = 1.0  # for the filters
_SETTLING_S = 0.15  # past a probe's end: the next probe's first marker may come a little late
_LEAST_REST_S = 2.0


class ChallengeGuard(Guard):
    """After each probe of a challenge it weighs all of them. It needs both answers to be yes.

    A challenge that `looks.N_LOOKS` probes do not answer locks for good, so repeating challenges
    gives an impostor no further chances.
    """

    def __init__(self, claim: Claim, stream: StreamInfo, recent: Recent, probe_s: float) -> None:
        super().__init__(claim, stream, recent, None)
        self._window_s, self._rest_s = probe_s, max(_LEAST_REST_S, FRESH_S - probe_s - 2)
        self._asked_s, self._n_looks = 0.0, 0
        self._passed_s, self._sound_s, self._look_s = -np.inf, 0.0, np.inf
        self.verdict = replace(self.verdict, challenging=True)

    @property
    def is_due(self) -> bool:
        return super().is_due or self.verdict.time_s < self._look_s <= self._recent.seconds

    def _weigh(self, before_s: float, now_s: float, fault: str | None) -> Verdict:
        if not fault:
            self._sound_s = now_s
        elif now_s - self._sound_s > levels.WINDOW_S:
            return self.lock("bad signal")
        if not self.verdict.challenging and (fault or now_s >= self._passed_s + self._rest_s):
            self._asked_s, self._n_looks = now_s, 0
            self.verdict = replace(self.verdict, challenging=True)
        if fault:  # the headset may have changed heads
            self._passed_s = -np.inf
        elif self.verdict.challenging:
            self._look(now_s)
        if self.verdict.challenging and self._n_looks >= looks.N_LOOKS:
            if (p_value := self.verdict.replay_p) is None:
                return self.lock("bad signal")
            return self.lock("replay" if p_value > looks.ALPHA else "mismatch")
        if self.verdict.challenging and now_s - self._asked_s > self._patience_s:
            return self.lock("not recognised")
        trusted = now_s - self._passed_s <= FRESH_S
        trust = 1.0 if trusted else round(0.5 * (1 - self._n_looks / looks.N_LOOKS), 4)
        self.verdict = replace(
            self.verdict, state="unlocked" if trusted else "checking", trust=trust
        )
        return self.verdict

    def _look(self, now_s: float) -> None:
        first_s = self._recent.first_onset_s(self._claim.about.events, self._asked_s)
        self._look_s = first_s + (self._n_looks + 1) * (self._window_s + _SETTLING_S)
        if now_s < self._look_s:
            return
        eeg = self._last(now_s - first_s + _RUN_IN_S)
        # Only this challenge's stimuli may place a probe, so that no EEG is weighed twice.
        fresh = (one for one in eeg.events if one.onset >= first_s or one.marks_bad_signal)
        eeg = replace(eeg, events=tuple(fresh))
        _, scores = self._claim.scores(eeg)
        if scores.size <= self._n_looks:
            return
        self._n_looks += 1
        self._passed_s = -np.inf
        scores, locking = scores[: self._n_looks], self._claim.locking(eeg)[: self._n_looks]
        if not (usable := ~np.isnan(scores)).any():
            self.verdict = replace(self.verdict, replay_p=None)
            return
        score, p_value = float(scores[usable].mean()), looks.replay_p(locking[usable].tolist())
        passed = p_value <= looks.ALPHA and score >= self._claim.challenge_threshold
        self.verdict = replace(self.verdict, score=score, replay_p=p_value, challenging=not passed)
        if passed:
            self._passed_s, self._n_looks = now_s, 0

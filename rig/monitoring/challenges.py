"""Verifying by the response to a fresh code, which is shown only until it has been answered."""

from dataclasses import replace

import numpy as np

from analysis.for_rig.gallery import Claim, levels, looks
from drivers.amplifiers.interface import StreamInfo
from rig.monitoring.guard import FRESH_S, Guard, Verdict
from rig.monitoring.recent_eeg import Recent

_RUN_IN_S, _RUN_OUT_S = 1.0, 0.1  # for the filters
_LEAST_REST_S = 2.0


class ChallengeGuard(Guard):
    """After each probe of a challenge it weighs all of them. It needs both answers to be yes.

    A challenge that `looks.N_LOOKS` probes do not answer locks for good, so repeating challenges
    gives an impostor no further chances.
    """

    def __init__(self, claim: Claim, stream: StreamInfo, recent: Recent, probe_s: float) -> None:
        super().__init__(claim, stream, recent, None)
        self._window_s, self._rest_s = probe_s, max(_LEAST_REST_S, FRESH_S - probe_s - 2)
        self._passed_s, self._sound_s, self._look_s = -np.inf, 0.0, np.inf
        self._ask(0.0)

    @property
    def is_due(self) -> bool:
        return super().is_due or self.verdict.time_s < self._look_s <= self._recent.seconds

    def _ask(self, now_s: float) -> None:
        self._asked_s = self._unweighed_s = now_s
        self._n_looks, self._scores, self._locking = 0, list[float](), list[float]()
        self.verdict = replace(self.verdict, challenging=True)

    def _weigh(self, before_s: float, now_s: float, fault: str | None) -> Verdict:
        if not fault:
            self._sound_s = now_s
        elif now_s - self._sound_s > levels.WINDOW_S:
            return self.lock("bad signal")
        if not self.verdict.challenging and (fault or now_s >= self._passed_s + self._rest_s):
            self._ask(now_s)
        if fault:  # the headset may have changed heads, so no earlier EEG counts
            self._passed_s, self._unweighed_s, self._scores, self._locking = -np.inf, now_s, [], []
        elif self.verdict.challenging:
            self._look(now_s)
        if self.verdict.challenging and self._n_looks >= looks.N_LOOKS:
            if not self._locking:
                return self.lock("bad signal")
            return self.lock(
                "replay" if looks.replay_p(self._locking) > looks.ALPHA else "mismatch"
            )
        if self.verdict.challenging and now_s - self._asked_s > self._patience_s:
            return self.lock("not recognised")
        trusted = now_s - self._passed_s <= FRESH_S
        trust = 1.0 if trusted else round(0.5 * (1 - self._n_looks / looks.N_LOOKS), 4)
        self.verdict = replace(
            self.verdict, state="unlocked" if trusted else "checking", trust=trust
        )
        return self.verdict

    def _look(self, now_s: float) -> None:
        first_s = self._recent.first_onset_s(self._claim.about.events, self._unweighed_s)
        self._look_s = first_s + self._window_s + _RUN_OUT_S
        if now_s < self._look_s:
            return
        eeg = self._last(now_s - first_s + _RUN_IN_S)
        # Only new stimuli may place the probe, so that no EEG is weighed twice.
        fresh = (one for one in eeg.events if one.onset >= first_s or one.marks_bad_signal)
        eeg = replace(eeg, events=tuple(fresh))
        onsets_s, scores = self._claim.scores(eeg)
        if not scores.size:
            return
        self._n_looks += 1
        self._passed_s, self._unweighed_s = -np.inf, onsets_s[0] + self._window_s
        if np.isnan(scores[0]):
            return
        self._scores.append(scores[0])
        self._locking.append(self._claim.locking(eeg)[0])
        score, p_value = float(np.mean(self._scores)), looks.replay_p(self._locking)
        passed = p_value <= looks.ALPHA and score >= self._claim.challenge_threshold
        self.verdict = replace(self.verdict, score=score, replay_p=p_value, challenging=not passed)
        if passed:
            self._passed_s, self._n_looks = now_s, 0

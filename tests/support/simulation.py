"""Runs on the simulated rig, with its truth at hand."""

from random import Random

import numpy as np

from analysis import Progress
from analysis.study.names import RunId
from protocols import Context
from protocols.catalog import find_script
from protocols.plan import Plan, make_plan
from rig.performing.job import Job, Permissions
from rig.recording import record_job
from tests.support.studies import events_of

RUN = RunId("a", "1", "test", 1)


class Heard(Progress):
    """With an `answer`, it stands for an operator at a terminal."""

    def __init__(self, answer=None):
        self.warnings, self.questions, self._answer = [], [], answer

    def ask(self, question):
        self.questions.append(question)
        return self._answer

    def warn(self, message):
        self.warnings.append(message)


def plan(protocol, seed=0, context=None, **settings):
    context = Context(subject="a", rng=Random(seed), **(context or {}))
    return make_plan(find_script(str(protocol)), settings, context)


def plan_of(*steps):
    return Plan("test", {}, steps)


def run(study, rig, planned, progress=None, **permissions):
    job = Job(plan=planned, study=study, run=RUN, seed=0, permissions=Permissions(**permissions))
    return record_job(job, rig, progress or Progress())


def stimuli_of(saved):
    others = ("instruction", "silence", "question", "BAD_gap")
    return [row for row in events_of(saved.header) if row["trial_type"] not in others]


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


def tap_pulses(rig):
    """Returns a list that fills with the true host time of each pulse that reaches the box."""
    sense, times_s = rig.box.sense, []

    def tapped(line, rising, time_s):
        times_s.extend([time_s] * rising)
        sense(line, rising, time_s)

    rig.box.sense = tapped
    return times_s


def in_stream_s(rig, lab, times_s):
    return (np.array(times_s) - rig.amplifier.start_s) * (1 + lab.link.drift_ppm * 1e-6)

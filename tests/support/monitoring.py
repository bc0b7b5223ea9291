"""Simulated people who are enrolled by a code, and attacks on `monitor`."""

from contextlib import contextmanager
from unittest import mock

import rig
from analysis import enroll
from analysis.study.names import RunId
from drivers.simulated.person import Person
from drivers.simulated.traits import draw_traits, seeded
from rig.monitoring import monitor
from tests.support.simulation import plan


def enrol_by_code(folder, subjects, **settings):
    for seed, subject in enumerate(subjects):
        where = {"rig": "simulated", "study": folder / "study", "subject": subject, "seed": seed}
        rig.record("coded-flicker", settings=settings | {"reading": 1}, allow=["flicker"], **where)
    enroll(folder / "study", folder / "gallery", verifier="coded-response")
    return folder / "gallery"


def verdicts(gallery, claim, session="1", run=1, **options):
    """All that `monitor` says. `session` is another fitting of the headset, and `run` new noise."""
    heard = []
    with mock.patch.object(monitor, "RunId", lambda who, *_: RunId(who, session, "monitor", run)):
        options = {"allow": ["flicker"], "watch": heard.append} | options
        rig.monitor(rig="simulated", gallery=gallery, claim=claim, **options)
    return heard


def unlocked_s(heard):
    return [one.time_s for one in heard if one.state == "unlocked"]


@contextmanager
def replayed(seed):
    """The EEG is the wearer's, but responds to the code of another day."""
    see, scalp_volts, due = Person.see, Person.scalp_volts, []
    steps = [one for one in plan("coded-flicker", seed, trials=1, duration=60).steps if one.event][
        1:
    ]

    def see_the_old_code(person, time_s, strength):
        if not due:
            for step in steps:
                due.append((time_s, abs(strength) * (1 if step.bit else -1)))
                time_s += step.seconds

    def responding(person, times_s):
        while len(due) > 1 and due[0][0] <= times_s[-1]:
            see(person, *due.pop(0))
        return scalp_volts(person, times_s)

    with mock.patch.multiple(Person, see=see_the_old_code, scalp_volts=responding):
        yield


@contextmanager
def swapped(to, after_s):
    """Another person is under the electrodes from then on, without a flaw in the signal."""
    see, scalp_volts = Person.see, Person.scalp_volts
    other, start_s = Person(draw_traits(to, "1"), seeded("swap", to)), []

    def both_see(person, *change):
        see(person, *change)
        see(other, *change)

    def either(person, times_s):
        start_s.append(times_s[0])
        step = (person._traits.offset_volts - other._traits.offset_volts)[:, None]
        volts = scalp_volts(person, times_s), scalp_volts(other, times_s) + step
        return volts[int(times_s[0] - start_s[0] > after_s)]

    with mock.patch.multiple(Person, see=both_see, scalp_volts=either):
        yield

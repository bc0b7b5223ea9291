"""Losses and delays on the way from the amplifier, on the virtual clock."""

from dataclasses import replace

import numpy as np
import pytest

from calibration.profile import Delay, Profile
from drivers.amplifiers.interface import Health
from drivers.amplifiers.transport.sequencer import Packet, Sequencer
from drivers.simulated.amplifier import Link
from protocols import Wait
from rig.performing.job import Job
from rig.recording import record_job
from rig.setup.simulated import Lab, simulated_rig
from tests.support.simulation import RUN, Heard, column, plan_of, run
from tests.support.studies import events_of

TICKS = plan_of(*[Wait(seconds=0.5, event="tick")] * 80)


def through(study, wrap, *, lost=(), arrives=lambda at_s: at_s, counts=lambda index: index):
    """`lost` are spans of the stream in seconds, and `arrives` gives each sample's new arrival."""
    rig = simulated_rig(RUN, 0, Lab(link=Link(drift_ppm=0, delay_s=0, jitter_s=0.001)))
    amplifier, sequencer, waiting = rig.amplifier, Sequencer(256, wrap), []
    get_data, info = amplifier.get_data, amplifier._prepare()

    def spoilt():
        sent = get_data()
        for index, volts, at_s in zip(sent.index, sent.volts.T, sent.arrival_s, strict=True):
            if not any(start <= index / 256 < stop for start, stop in lost):
                at_s = arrives(at_s - amplifier.start_s) + amplifier.start_s
                waiting.append((at_s, counts(index) % (wrap or 1), volts))
        due = [waiting.pop(0) for at_s, *_ in list(waiting) if at_s <= rig.clock.now()]
        arrival_s, counter, volts = zip(*due, strict=True) if due else ((), (), ())
        return sequencer.place(Packet(np.reshape(volts, (-1, 16)).T, arrival_s, counter))

    amplifier.get_data = spoilt
    amplifier._prepare = lambda: info.model_copy(update={"counter_wrap": wrap})
    profile = Profile(amplifier_delay=Delay(seconds=0, error_s=0.001))
    saved = run(study, replace(rig, profile=profile), TICKS)
    rows = events_of(saved.header)
    ticks = [row for row in rows if row["trial_type"] == "tick"]
    errors_s = np.abs(column(ticks, "onset") - (1.1 + 0.5 * np.arange(len(ticks))))
    assert (errors_s <= column(ticks, "onset_error")).all()
    assert np.median(column(ticks, "onset_error")) < 0.06
    spans = [(row["trial_type"], float(row["onset"]), float(row["duration"])) for row in rows]
    return saved, [span for span in spans if span[0] != "tick"]


def stalled(start_s, stop_s):
    return lambda at_s: max(at_s, stop_s) if at_s > start_s else at_s


def near(kind, onset_s, seconds):
    return kind, pytest.approx(onset_s, abs=0.3), pytest.approx(seconds, abs=0.01)


def test_small_losses_without_a_counter(tmp_path):
    _, marked = through(tmp_path, None, lost=[(at_s, at_s + 0.04) for at_s in (8, 14, 25, 31)])
    assert marked == [near("BAD_gap", at_s, 0.04) for at_s in (8, 14, 25, 31)]


@pytest.mark.parametrize("wrap", [None, 2**32])
def test_a_full_buffer_that_drops_the_newest(tmp_path, wrap):
    _, marked = through(tmp_path, wrap, lost=[(12, 14)], arrives=stalled(10, 14))
    if wrap:
        assert marked == [near("BAD_gap", 12, 2)]
    else:
        assert [kind for kind, *_ in marked] == ["BAD_gap", "BAD_backlog"]
        assert (marked[0][1], sum(marked[1][1:])) == pytest.approx((10, 14), abs=0.15)


def test_a_short_counter_hides_only_whole_turns(tmp_path):
    assert through(tmp_path, 256, lost=[(10, 12.25)])[1] == [near("BAD_gap", 10, 2.25)]


@pytest.mark.parametrize("wrap", [None, 256, 2**32])
def test_a_run_that_ends_while_catching_up_invents_no_gap(tmp_path, wrap):
    slowly = lambda at_s: max(at_s, 41 + (at_s - 37) / 2) if at_s > 37 else at_s  # noqa: E731
    saved, marked = through(tmp_path, wrap, arrives=slowly)
    assert marked == []
    assert "s of the run has no EEG" in saved.warnings[0]


@pytest.mark.parametrize("counts", [lambda n: n - (n > 3000), lambda n: n + 170 * (n > 3000)])
def test_a_counter_that_repeats_or_jumps_while_no_time_passes(tmp_path, counts):
    assert through(tmp_path, 256, counts=counts)[1] == []


def test_a_missing_end_is_in_the_verdict(tmp_path):
    saved, _ = through(tmp_path, 2**32, lost=[(30, 99)])
    assert saved.warnings[0] == "The last 12.1 s of the run has no EEG."


def test_poor_contact_and_a_failing_live_view_reach_the_verdict(tmp_path):
    rig = simulated_rig(RUN, 0)
    rig.amplifier.health = lambda: Health(poor_contact=("O1",))
    job = Job(plan=TICKS, study=tmp_path, run=RUN, seed=0)
    saved = record_job(job, rig, Heard(), watch=lambda status: 1 / 0)
    assert saved.stop_reason is None
    assert [text.split(" (")[0].split(".")[0] for text in saved.warnings] == [
        "The live view failed",
        "Poor contact: O1",
    ]

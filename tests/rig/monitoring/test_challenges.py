"""`monitor` with a gallery of responses."""

import json
from random import Random, SystemRandom

import numpy as np
import pytest

import rig
from analysis import enroll
from analysis.gallery.claim import Claim
from calibration.profile import Profile
from drivers.simulated.display import SimulatedDisplay
from drivers.simulated.person import Person
from rig.monitoring.stimulus import choose_stimulus
from tests.support.monitoring import replayed, swapped, unlocked_s, verdicts
from tests.support.simulation import Heard


@pytest.fixture
def seeded_codes(mocker):
    """A test must not fail on the one code in two hundred that a replay passes."""
    mocker.patch("rig.monitoring.stimulus.SystemRandom", return_value=Random(0))


pytestmark = pytest.mark.usefixtures("seeded_codes")


def test_the_owner_unlocks_after_one_probe_and_the_code_then_rests(coded_gallery, mocker):
    see = mocker.spy(Person, "see")
    heard = verdicts(coded_gallery, "a", settings={"trials": 3})
    first = next(n for n, one in enumerate(heard) if one.state == "unlocked")
    assert 4 < heard[first].time_s < 6
    assert {one.state for one in heard[first:-1]} == {"unlocked"}
    assert heard[-1].reason == "ended"
    changes_s = np.array([call.args[1] for call in see.call_args_list])
    bursts = np.split(changes_s, 1 + np.flatnonzero(np.diff(changes_s) > 2))
    assert [np.ptp(one) for one in bursts] == pytest.approx([5, 5, 5], abs=1)


def test_a_replay_is_locked_out(coded_gallery):
    with replayed(1):
        heard = verdicts(coded_gallery, "a")
    assert (heard[-1].reason, unlocked_s(heard)) == ("replay", [])
    assert heard[-1].time_s < 15


def test_a_living_stranger_is_a_mismatch(coded_gallery):
    heard = verdicts(coded_gallery, "a", wearer="z")
    assert (heard[-1].reason, unlocked_s(heard)) == ("mismatch", [])


def test_a_swap_is_found_by_the_next_challenge(coded_gallery):
    with swapped("z", after_s=8):
        heard = verdicts(coded_gallery, "a")
    assert heard[-1].reason == "mismatch"
    assert 8 < unlocked_s(heard)[-1] < 8 + 15


@pytest.mark.parametrize(("gain", "within_s"), [(0, 3), (30, 3)], ids=["flat", "unlike EEG"])
def test_a_bad_signal_ends_the_trust_between_challenges(coded_gallery, mocker, gain, within_s):
    scalp_volts, start_s = Person.scalp_volts, []

    def spoilt(person, times_s):
        start_s.append(times_s[0])
        return scalp_volts(person, times_s) * (gain if times_s[0] > start_s[0] + 7 else 1)

    mocker.patch.object(Person, "scalp_volts", spoilt)
    heard = verdicts(coded_gallery, "a")
    assert heard[-1].reason == "bad signal"
    assert unlocked_s(heard)[-1] < 7 + within_s


def test_eeg_from_before_a_fault_unlocks_nobody_after_it(coded_gallery, mocker):
    def fault(claim, eeg):
        return "most channels are noisy" if 5.3 < eeg.stop_s < 8.4 else None

    mocker.patch.object(Claim, "signal_fault", fault)
    assert unlocked_s(verdicts(coded_gallery, "a", settings={"trials": 1}))[0] > 11
    with swapped("z", after_s=5.3):
        assert not unlocked_s(verdicts(coded_gallery, "a"))


def test_it_warns_of_unknown_delays_and_a_large_disc(coded_gallery, mocker):
    mocker.patch("rig.setup.simulated._true_profile", return_value=Profile())
    settings, heard = {"trials": 1, "disc_deg": 6}, Heard()
    verdicts(coded_gallery, "a", settings=settings, progress=heard)
    for words in ("calibrate display", "calibrate amplifier", "over WCAG's limit"):
        assert words in str(heard.warnings)


def test_the_code_is_as_faint_as_it_was_in_enrolment(coded_gallery):
    claim = Claim(coded_gallery, "a")
    assert claim.about.contrast == 100
    claim.about = claim.about.model_copy(update={"contrast": 0.5})
    for settings, contrast in (({}, 0.5), ({"contrast": 20}, 20)):
        plan = choose_stimulus(claim, None, settings, None, 60).draw()
        assert plan.parameters["contrast"] == contrast


def test_the_command_can_ask_once(eegrig, coded_gallery):
    command = ["monitor", "--rig=simulated", "--gallery", coded_gallery, "--claim=b"]
    said = eegrig(*command, "--allow=flicker", "--set=trials=1")
    lines = [json.loads(line) for line in said.out.splitlines()]
    assert (said.code, lines[0]["challenging"], lines[-1]["time_s"] < 8) == (0, True, True)
    assert "--allow flicker" in eegrig(*command).err
    assert "cannot take 'duration'" in eegrig(*command, "--set=duration=9").err


def test_nothing_flickers_unscreened(coded_gallery, tmp_path, mocker):
    flip = mocker.spy(SimulatedDisplay, "flip")
    mocker.patch(
        "rig.setup.devices.Rig.described", lambda _, s: s.model_copy(update={"origin": "live"})
    )
    with pytest.raises(rig.RigError, match="screening"):
        verdicts(coded_gallery, "a")
    assert not flip.called


def test_codes_are_secret_and_never_repeat(coded_gallery, mocker):
    mocker.stopall()
    secure = mocker.spy(SystemRandom, "getrandbits")
    stimulus = choose_stimulus(Claim(coded_gallery, "a"), None, {}, None, 60)
    codes = {tuple(step.seconds for step in stimulus.draw().steps[:100]) for _ in range(20)}
    assert len(codes) == 20
    assert secure.call_count > 20 * 12 * 60


def test_a_checkerboard_serves_if_it_cannot_be_foreseen(tmp_path):
    settings = {"interval": 0.4, "jitter": 0.4, "reading": 1}
    for subject in "abc":
        where = {"rig": "simulated", "study": tmp_path / "study", "subject": subject, "seed": 0}
        rig.record("checkerboard", settings=settings, **where)
    enroll(tmp_path / "study", tmp_path / "gallery", verifier="coded-response", window=8, far=0.1)
    assert unlocked_s(verdicts(tmp_path / "gallery", "a", settings={"reversals": 40}))
    for jitter in (0, 0.004):
        with pytest.raises(rig.RigError, match="could foresee"):
            verdicts(
                tmp_path / "gallery", "a", protocol="checkerboard", settings={"jitter": jitter}
            )

import json

import numpy as np
import pytest

import rig
from analysis import StudyError, enroll
from calibration.profile import Delay, Profile
from drivers.amplifiers.interface import Chunk, StreamInfo
from drivers.errors import DeviceError
from drivers.simulated.amplifier import SimulatedAmplifier
from drivers.simulated.person import Person
from rig.journal.notes import Cue
from rig.monitoring.recent_eeg import Recent
from tests.support.studies import SFREQ, lifelike, write_edf


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    for subject in "abcde":
        rig.record("checkerboard", rig="simulated", study=folder / "study", subject=subject, seed=0)
    enroll(folder / "study", folder / "default", far=0.05)
    enroll(folder / "study", folder / "vep", verifier="vep-lda", far=0.2, settings={"average": 10})
    return folder


def watched(gallery, claim="a", **options):
    heard = []
    last = rig.monitor(
        **{"rig": "simulated"} | options, gallery=gallery, claim=claim, watch=heard.append
    )
    assert [one.state == "locked" for one in heard] == [False] * (len(heard) - 1) + [True]
    assert heard[-1] == last
    return last, [one.time_s for one in heard if one.state == "unlocked"]


def test_the_owner_is_trusted_and_a_stranger_never(eegrig, simulated):
    command = ["monitor", "--rig=simulated", "--gallery", simulated / "default", "--claim=a"]
    owner, stranger = eegrig(*command, "--set=duration=40"), eegrig(*command, "--wearer=z")
    own, strange = ([json.loads(line) for line in s.out.splitlines()] for s in (owner, stranger))
    assert (owner.code, own[-1]["reason"], own[0]["state"]) == (0, "ended", "checking")
    assert {line["state"] for line in own[12:-1]} == {"unlocked"}
    assert np.diff([line["time_s"] for line in own[:-1]]) == pytest.approx(1, abs=0.15)
    assert (stranger.code, strange[-1]["reason"]) == (1, "mismatch")
    assert "unlocked" not in {line["state"] for line in strange}
    assert {line["origin"] for line in own} == {"simulated"}


def from_20_s(mocker, spoil):
    get_data = SimulatedAmplifier._get_data

    def spoilt(amplifier):
        chunk = get_data(amplifier)
        return spoil(chunk) if chunk.index.size and chunk.index[0] > 20 * 256 else chunk

    mocker.patch.object(SimulatedAmplifier, "_get_data", spoilt)


def unplugged(chunk):
    raise DeviceError("The amplifier is gone.")


def interrupted(chunk):
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda c: Chunk.of(c.volts * 0 + 4e-3, c.index, c.arrival_s), "bad signal"),
        (lambda c: Chunk.of(c.volts * np.nan, c.index, c.arrival_s), "bad signal"),
        (lambda c: Chunk.of(c.volts[:, :2], c.index[:2], c.arrival_s[:2]), "bad signal"),
        (lambda c: Chunk.joined([], len(c.volts)), "no stream"),
        (unplugged, "no stream"),
        (interrupted, "stopped"),
    ],
    ids=["flat", "NaN", "lost", "silent", "unplugged", "Ctrl-C"],
)
def test_it_fails_closed(simulated, mocker, spoil, reason):
    from_20_s(mocker, spoil)
    last, unlocked_s = watched(simulated / "default")
    assert last.reason == reason
    assert 19 < unlocked_s[-1] < 23


@pytest.mark.parametrize("volts", [1e-6, 60e-6, 1e-3])
def test_noise_is_nobody(simulated, mocker, volts):
    rng = np.random.default_rng(0)
    from_20_s(mocker, lambda c: Chunk.of(rng.normal(0, volts, c.volts.shape), c.index, c.arrival_s))
    last, _ = watched(simulated / "default")
    assert (last.reason, 20 < last.time_s < 30) == ("bad signal", True)


def test_between_sparse_stimuli_nothing_is_granted(simulated, tmp_path):
    (tmp_path / "pause.py").write_text(
        "from protocols import Wait, checkerboard\n"
        "def timeline(context):\n"
        "    yield from checkerboard.timeline(context, reversals=60, reading=1)\n"
        "    yield Wait(seconds=30)\n",
        "utf-8",
    )
    last, unlocked_s = watched(simulated / "vep", protocol=tmp_path / "pause.py")
    assert 64 < unlocked_s[-1] < 85 < last.time_s
    assert last.reason == "not recognised"


def test_a_fault_of_its_own_locks_too(simulated, mocker):
    from_20_s(mocker, lambda chunk: 1 / 0)
    heard = []
    with pytest.raises(ZeroDivisionError):
        rig.monitor(rig="simulated", gallery=simulated / "default", claim="a", watch=heard.append)
    assert [(one.state, one.reason) for one in heard[-2:]] == [
        ("unlocked", None),
        ("locked", "failure"),
    ]


def test_a_live_person_passes_the_replay_check(simulated):
    last, unlocked_s = watched(simulated / "default", replay_check=60)
    assert last.reason == "ended"
    assert 60 <= unlocked_s[0] < 62


def test_a_replay_of_the_right_person_fails_it(simulated, mocker):
    """This person responds to the stimuli of another time."""
    see, rng = Person.see, np.random.default_rng(0)
    mocker.patch.object(
        Person, "see", lambda self, at_s, *rest: see(self, at_s + rng.random(), *rest)
    )
    mocker.patch("secrets.randbits", side_effect=[1, 2, 3])
    assert watched(simulated / "default", protocol="checkerboard")[0].reason == "ended"
    last, unlocked_s = watched(simulated / "default", replay_check=60)
    assert (last.reason, unlocked_s) == ("replay", [])


def test_a_verifier_of_responses_is_given_its_stimulus(simulated):
    with pytest.raises(rig.RigError, match="needs the stimulus reversal"):
        watched(simulated / "vep")
    last, unlocked_s = watched(simulated / "vep", protocol="checkerboard", settings={"reading": 1})
    assert (last.reason, len(unlocked_s) > 60) == ("ended", True)


def test_regular_stimuli_cannot_expose_a_replay(simulated):
    with pytest.raises(rig.RigError, match="could foresee"):
        watched(simulated / "default", protocol="checkerboard", replay_check=60)


def test_another_headset_is_refused(enrolled, simulated, tmp_path):
    write_edf(tmp_path / "tape.edf", lifelike(1, 5))
    (tmp_path / "rig.toml").write_text('[amplifier]\nkind = "playback"\nfile = "tape.edf"\n')
    with pytest.raises(StudyError, match="another montage"):
        watched(simulated / "default", rig=tmp_path / "rig.toml")


def test_a_swap_on_the_playback_board_locks(enrolled, tmp_path):
    tape = np.hstack([lifelike(1, 5, seconds=9), lifelike(9, 5, seconds=20)])
    write_edf(tmp_path / "tape.edf", tape)
    (tmp_path / "rig.toml").write_text('[amplifier]\nkind = "playback"\nfile = "tape.edf"\n')
    last, unlocked_s = watched(enrolled / "gallery", "1", rig=tmp_path / "rig.toml")
    assert (last.reason, last.origin) == ("mismatch", "replayed")
    assert unlocked_s[0] < 9 < last.time_s


def test_a_stimulus_is_placed_by_the_least_delayed_packet():
    stream = StreamInfo(device="test", sfreq=SFREQ, ch_names=("O1",), origin="simulated")
    delays = {"display_latency": 0.02, "amplifier_delay": 0.05}
    profile = Profile(**{name: Delay(seconds=s, error_s=0) for name, s in delays.items()})
    recent = Recent(stream, profile, None, keep_s=10)
    for packet, late_s in enumerate([0.03, 0.0, 0.2, 0.01]):
        index = 500 + 128 * packet + np.arange(128)
        recent.add(Chunk.of(np.ones((1, 128)), index, 1000 + (index[-1] - 500) / SFREQ + late_s))
    recent.note(Cue(number=1, trial_type="flash", medium="light", time_s=1002.5, planned_s=1))
    recent.update()
    assert [event.onset for event in recent.last(4).events] == pytest.approx([2.57])

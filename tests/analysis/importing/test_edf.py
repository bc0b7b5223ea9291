import numpy as np
import pytest

from analysis import StudyError
from analysis.importing.decoding.channels import eeg_channels
from tests.analysis.importing.files import MARKS, NAMES, SFREQ, eeg, pulses, write_bdf, write_edf

NUMBERED, EGI = ([f"{prefix}{n}" for n in range(1, 20)] for prefix in ("EEG-", "E"))


@pytest.mark.parametrize("idle", [0x000000, 0x10FF00, 0x9CFF00, 0x10F000])
def test_device_bits_and_idle_inputs_are_no_part_of_a_code(tmp_path, imported, idle):
    status = pulses(length=5) | idle
    status[:300] |= 1 << 16  # a new epoch
    run = imported(write_bdf(tmp_path / "a.bdf", eeg(), status))
    assert run.marks == MARKS
    assert run.recording.unreferenced


@pytest.mark.parametrize(
    ("status", "marks"),
    [
        (pulses(marks=[(9, 300), (50, 4096)]), [(9, "300"), (50, "4096")]),
        (pulses(marks=[(9, 300)], length=1000), [(9, "300")]),
        (pulses(marks=[(9, 5)]) | 0xFFF0, [(9, "5")]),
        (pulses(marks=[(0, 202), (400, 203)], length=700) | 0xFF00, [(400, "203")]),
        (pulses(marks=[(9, 256)], length=50) ^ 0xFF00, [(9, "input 9")]),
        (pulses() | 0xFF00 ^ pulses(marks=[(0, 256)], length=50), MARKS),
        (pulses() | pulses(marks=[(2, 0xFF00)], length=900), MARKS),
    ],
    ids=["16 bits", "held", "4 wires", "never at rest", "switch", "switch at first", "padded"],
)
def test_other_ways_to_wire_the_inputs(tmp_path, imported, status, marks):
    assert imported(write_bdf(tmp_path / "a.bdf", eeg(), status)).marks == marks


def test_a_pause_in_biosemis_saving_is_a_join(tmp_path, imported):
    status = pulses(marks=[(0, 1 << 16), (512, 1 << 16)], length=256) | 0x100000
    run = imported(write_bdf(tmp_path / "a.bdf", eeg(), status))
    assert run.marks == [(512, "BAD_join")]
    assert "joined at 2 s." in run.notes


def test_emotivs_list_serves_where_the_signals_have_no_markers(tmp_path, imported):
    listed = tmp_path / "a_10.00.00_intervalMarker.csv"
    listed.write_text("latency,duration,type,marker_value,key\n0.5,2,Eyes_Opened,1,-1\n")
    file = tmp_path / "a_10.00.00.edf"
    assert imported(write_edf(file, eeg(), marks=[])).spans("1") == [(128, 512)]
    assert imported(write_edf(file, eeg())).marks == MARKS
    listed.write_text("latency,duration,type,marker_value,key\nsoon,2,Eyes_Opened,1,-1\n")
    with pytest.raises(StudyError, match="must have numbers under latency"):
        imported(write_edf(file, eeg(), marks=[]))


def test_a_pause_becomes_a_gap_and_markers_keep_their_samples(tmp_path, imported):
    file = write_edf(tmp_path / "a.edf", eeg(), marks=[(100, "early"), (896, "late")])
    content = file.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+3.5\x14", b"+8.5\x14")
    file.write_bytes(content.replace(b"+3\x14\x14", b"+8\x14\x14"))
    run = imported(file)
    assert run.spans("BAD_gap") == [(768, 5 * SFREQ)]
    assert run.marks[-1] == (896 + 5 * SFREQ, "late")
    np.testing.assert_allclose(run.microvolts[:, -256:], eeg()[:, -256:], atol=0.002)
    np.testing.assert_allclose(run.microvolts[:, 2000], eeg()[:, 767], atol=0.002)


def test_emotivs_markers_losses_and_interpolation(tmp_path, imported):
    counter = np.arange(1024) + 10 * (np.arange(1024) >= 300)
    others = {
        "COUNTER": counter % SFREQ,
        "INTERPOLATED": pulses(marks=[(50, 1)], length=4),
        "MarkerIndex": pulses(marks=[(100, 1), (200, -1), (700, 2)]),
        "MarkerType": pulses(marks=[(100, 2), (200, -2), (700, 1)]),
        "MarkerValueInt": pulses(marks=[(100, 7), (200, 7), (700, 22)]),
        "MARKER_HARDWARE": pulses(marks=[(800, 1)]),
        "CQ_O1": np.full(1024, 4),
    }
    run = imported(write_edf(tmp_path / "a.edf", eeg(), others=others, marks=[]))
    assert run.names == NAMES
    assert [name for _, name in run.marks] == ["BAD_interpolated", "7", "BAD_gap", "22", "hardware"]
    spans = [span for _, name in run.marks for span in run.spans(name)]
    assert spans == [(50, 4), (100, 100), (300, 10), (710, 0), (810, 0)]


def test_a_motion_export_is_named(tmp_path, imported):
    with pytest.raises(StudyError, match="is a motion export"):
        imported(write_edf(tmp_path / "a.edf", eeg(), ["Q0", "ACCX", "ACCY", "MAGZ"]))


@pytest.mark.parametrize(
    ("at", "field", "message"),
    [(252, b"9999", "limit of 1,024"), (256 + 5 * 216, b"99999999" * 5, "limit of 256 MiB")],
)
def test_sizes_beyond_the_limits_are_refused(tmp_path, imported, at, field, message):
    content = write_edf(tmp_path / "a.edf", eeg()).read_bytes()
    (tmp_path / "a.edf").write_bytes(content[:at] + field + content[at + len(field) :])
    with pytest.raises(StudyError, match=message):
        imported(tmp_path / "a.edf")


def test_an_amplitude_that_cannot_be_eeg_is_noted_and_can_be_corrected(tmp_path, imported):
    file = write_edf(tmp_path / "a.edf", eeg() / 1000)
    assert "cannot be EEG" in imported(file).notes
    run = imported(file, unit="mV")
    assert "cannot be EEG" not in run.notes
    np.testing.assert_allclose(run.microvolts, eeg(), atol=0.02)


@pytest.mark.parametrize(
    ("labels", "names"),
    [
        (["EEG Fp1", "OZ", "T5", "A1", "M2", "EEG EKG1-REF", "Right AUX"], ["Fp1", "Oz", "P7"]),
        (["EEG.O1", "POW.O1.Alpha", "Alpha_O2", "O2_alpha", "CQ.O1", "EXG1"], ["O1"]),
        (["C3:M2", "EEG Fpz-Cz", "RAW_TP9", "CB1"], ["C3", "Fpz-Cz", "TP9", "CB1"]),
        (["1", "2", "VEOG", "LEFT_EAR"], ["1", "2"]),
        (["A1", "A2", "ECG"], []),
        (["EEG-Fz", *NUMBERED, "EOG-left"], ["Fz", *NUMBERED]),
        ([*EGI, "Cz"], EGI),
    ],
)
def test_labels_that_are_eeg(labels, names):
    assert list(eeg_channels(labels).values()) == names


def test_channels_picks_by_name_or_names_a_numbered_cap(tmp_path, imported):
    run = imported(write_edf(tmp_path / "a.edf", eeg()), channels=["o2", "CZ"])
    assert run.names == ["Cz", "O2"]
    np.testing.assert_allclose(run.microvolts, eeg()[[1, 3]], atol=0.002)
    numbered = write_edf(tmp_path / "b.edf", eeg(), ["A1", "A2", "A3", "A4"])
    run = imported(numbered, channels=["t3", "-", "ECG", "Oz"])
    assert run.names == ["T7", "Oz"]
    np.testing.assert_allclose(run.microvolts, eeg()[[0, 3]], atol=0.002)
    with pytest.raises(StudyError, match="name all 4 in order"):
        imported(numbered, channels=["O1", "O2"])


def test_two_signals_for_one_electrode_need_a_choice(tmp_path, imported):
    file = write_edf(tmp_path / "a.edf", eeg(), ["T3", "T7", "O1", "O1"])
    with pytest.raises(StudyError, match="--channels"):
        imported(file)
    run = imported(file, channels=["T7", "O1"])
    np.testing.assert_allclose(run.microvolts, eeg()[[1, 2]], atol=0.002)

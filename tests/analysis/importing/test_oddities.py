"""Files as their programs really write them."""

import numpy as np
import pytest

from analysis import StudyError
from analysis.recordings import read_study
from tests.analysis.importing import files
from tests.analysis.importing.files import MARKS, NAMES, SFREQ, eeg, table_text

SAMPLES = np.arange(1024)
CHANNELS = dict(zip(NAMES, eeg(), strict=True))


def mind_monitor(stamps, marks=(), powers=SAMPLES // 25):
    columns = {"TimeStamp": stamps, "Delta_TP9": powers, "RAW_TP9": eeg()[0] + 800}
    lines = table_text(columns).splitlines()
    lines[0] += ",Elements"
    for at, name in reversed(marks):
        lines.insert(at + 1, f"{stamps[at]},,,{name}")
    return "\n".join(lines) + "\n"


def dates(step_ms):
    return np.datetime64("2024-03-05T10:59:58") + (SAMPLES * step_ms).astype("m8[ms]")


@pytest.mark.parametrize(
    "spelled",
    [str, lambda iso: iso[14:], lambda iso: f"05/03/2024 {iso[11:]}", lambda iso: f"{iso[11:]} AM"],
    ids=["ISO", "as Excel saves it", "local date", "time of day"],
)
def test_mind_monitors_markers_have_rows_of_their_own(read, spelled):
    marks = [
        (0, "/Marker/3"),
        (100, "/Marker/1"),
        (100, "/muse/elements/blink"),
        (700, "/Marker/2"),
    ]
    run = read(mind_monitor([spelled(str(one)) for one in dates(1000 / SFREQ)], marks))
    assert (run.names, run.sfreq, run.marks) == (["TP9"], SFREQ, marks)
    np.testing.assert_allclose(run.microvolts[0], eeg()[0] + 800, atol=1e-3)


@pytest.mark.parametrize("sfreq", [None, 256])
@pytest.mark.parametrize("stamps", [dates(1000), dates(500), ["5.3.2024 10:00"] * 1024])
def test_a_row_each_second_is_no_raw_eeg(read, sfreq, stamps):
    with pytest.raises(StudyError, match=r"no raw EEG.*interval to Constant"):
        read(mind_monitor(stamps, powers=eeg()[1]), sfreq=sfreq)


@pytest.mark.parametrize("in_excel", [False, True])
def test_openvibes_stimulations_share_a_cell_and_have_their_own_dates(read, in_excel):
    cells = np.full((3, 1024), "", object)
    cells[:, 256] = "33025:32779", "1.0:1.0", "0.0:0.5"
    cells[:, 543], cells[:, 544] = ("32780", "2.0", "0.0"), ("32780", "2.125", "0.0")
    columns = {"Time:256Hz": SAMPLES / SFREQ, "Epoch": SAMPLES // 32, **CHANNELS}
    text = table_text(
        columns | dict(zip(["Event Id", "Event Date", "Event Duration"], cells, strict=True))
    )
    run = read(text.replace(",", ";").replace(".", ",") if in_excel else text)
    assert run.marks == [(256, "33025"), (256, "32779"), (512, "32780"), (544, "32780")]
    assert run.spans("32779") == [(256, 128)]


@pytest.mark.parametrize(
    ("labels", "names"),
    [
        (["F3 Value", "F3 Quality", "O1 Value", "O1 Quality"], ["F3", "O1"]),
        (["F3_raw", "F3_cq", "O1 (EEG)", "Battery"], ["F3", "O1"]),
        (["Muse_TP9", "ECG", "Ch2 - Oz", "AUX"], ["TP9", "Oz"]),
        (["O1", "O1 raw", "O2", "O2 raw"], ["O1", "O2"]),
        (["1Z", "EOG", "3LB", "Resp"], ["1Z", "3LB"]),
        (["left", "EMG", "right", "GSR"], ["left", "right"]),
        (["EEG", "ECG", "EEG", "EOG"], ["Ch1", "Ch2"]),
    ],
)
def test_what_is_plainly_the_eeg_is_taken(tmp_path, read, imported, labels, names):
    table = read(table_text([*zip(labels, eeg(), strict=True)]), sfreq=SFREQ)
    for run in table, imported(files.write_edf(tmp_path / "a.edf", eeg(), labels)):
        assert run.names == names
        np.testing.assert_allclose(run.microvolts, eeg()[[0, 2]], atol=0.002)


def test_any_signal_can_be_renamed(tmp_path, imported):
    run = imported(files.write_edf(tmp_path / "a.edf", eeg()), channels=["Cz=oz", "O2"])
    assert run.names == ["Oz", "O2"]
    np.testing.assert_allclose(run.microvolts, eeg()[[1, 3]], atol=0.002)


def test_electrodes_of_another_type(tmp_path, imported):
    files.as_raw(eeg(), types="misc").save(tmp_path / "a_raw.fif", verbose="error")
    run = imported(tmp_path / "a_raw.fif")
    assert run.names == NAMES
    assert "taken for EEG by their names" in run.notes


@pytest.mark.parametrize(("kind", "labels"), [("signal", NAMES), ("", ()), ("EEG-raw", ())])
def test_an_xdf_stream_of_another_type(tmp_path, imported, kind, labels):
    file = files.join_xdf(
        tmp_path / "a.xdf",
        files.xdf_stream(1, "Tobii", "Gaze", SAMPLES / SFREQ, eeg(seed=1).T, SFREQ),
        files.xdf_stream(2, "Amp", kind, SAMPLES / SFREQ, eeg().T, SFREQ, labels),
        files.xdf_stream(3, "Keys", "Control", [1.0], np.array([[9]])),
    )
    run = imported(file, markers=["keys"])
    np.testing.assert_allclose(run.microvolts, eeg(), atol=1e-4)
    assert run.marks == [(SFREQ, "9")]


@pytest.mark.parametrize(
    ("entry", "name"),
    [
        ("Comment,eyes closed, resting,501,1,0", "Comment/eyes closed, resting"),
        ("Comment,block 1,2,501,1,0", "Comment/block 1,2"),
        ("Comment,1,2,3,501,1,0,20240305100000000000", "Comment/1,2,3"),
        (r"Comment,a\1b,501,1,0,", "Comment/a,b"),
        ("Stimulus,S  1,501.0,,0", "Stimulus/S 1"),
        ("Stimulus,S  1,501,1", "Stimulus/S 1"),
        ("Stimulus,S  1,501,1,0,0", "Stimulus/S 1"),
    ],
)
def test_brainvisions_markers(tmp_path, imported, entry, name):
    file = files.write_brainvision(tmp_path / "a.vhdr", eeg())
    file.with_suffix(".vmrk").write_text(f"[Marker Infos]\n; Mk0=a,b,9,1,0\nMk1={entry}\n")
    assert imported(file).marks == [(500, name)]


def test_a_marker_without_a_position_is_named(tmp_path, imported):
    file = files.write_brainvision(tmp_path / "a.vhdr", eeg())
    file.with_suffix(".vmrk").write_text("Mk7=Comment,a,b,c,d\n")
    with pytest.raises(StudyError, match=r"Mk7 of .* has no position"):
        imported(file)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"Brain Vision Data Exchange Header File Version 1.0", b"; by some script"),
        (b"=BINARY", b" = binary"),
        (b"[Channel Infos]", b"[channel infos]\r\n100% done"),
        (b"DataOrientation=MULTIPLEXED", b""),
    ],
)
def test_a_harmless_oddity_in_brainvisions_header(tmp_path, imported, old, new):
    file = files.write_brainvision(tmp_path / "a.vhdr", eeg())
    file.write_bytes(file.read_bytes().replace(old, new))
    np.testing.assert_allclose(imported(file).microvolts, eeg(), atol=1e-4)


@pytest.mark.parametrize(
    ("at", "field", "padding"),
    [
        (0, b"1", 0),
        (168, b"99.99.??", 0),
        (184, b"256 ", 0),
        (184, b"1600", 64),
        (236, b" " * 8, 0),
    ],
    ids=["version", "date", "header's size", "padded header", "number of records"],
)
def test_a_harmless_oddity_in_edfs_header(tmp_path, imported, at, field, padding):
    content = files.write_edf(tmp_path / "a.edf", eeg()).read_bytes()
    header = content[:at] + field + content[at + len(field) : 1536] + b" " * padding
    (tmp_path / "a.edf").write_bytes(header + content[1536:])
    run = imported(tmp_path / "a.edf")
    np.testing.assert_allclose(run.microvolts, eeg(), atol=0.002)
    assert (run.marks, run.notes) == (MARKS, "")


def test_a_file_that_no_reader_foresaw_is_not_called_damaged(tmp_path, imported):
    (tmp_path / "a.fif").write_bytes(b"another maker's" * 99)
    with pytest.raises(StudyError, match="could not be read") as refusal:
        imported(tmp_path / "a.fif")
    assert "is damaged" not in str(refusal.value)


def bids_run(root, write, *rows):
    (root / "sub-01/eeg").mkdir(parents=True)
    (root / "dataset_description.json").write_text('{"Name": "x", "BIDSVersion": "1.9.0"}')
    stem = root / "sub-01/eeg/sub-01_task-rest"
    table = "".join(f"{row}\n" for row in ("name type units status", *rows))
    stem.with_name(f"{stem.name}_channels.tsv").write_text(table.replace(" ", "\t"))
    return write(stem.with_name(f"{stem.name}_eeg"))


def test_names_that_only_channels_tsv_has(tmp_path, imported):
    def write(stem):
        return files.write_edf(stem.with_suffix(".edf"), eeg(), [f"EEG 00{n}" for n in range(4)])

    rows = ["O1 EEG uV good", "VEOG EOG uV good", "Pz EEG uV bad", "O2 EEG uV good"]
    file = bids_run(tmp_path / "a", write, *rows)
    file.with_name("sub-01_task-rest_events.tsv").write_text(
        "onset\ttrial_type\n2\tboundary\n3\tgo"
    )
    for recording in *read_study(tmp_path / "a"), imported(file).recording:
        assert recording.ch_names == ("O1", "O2")
        assert [(e.onset, e.trial_type) for e in recording.events] == [(2, "BAD_join"), (3, "go")]
        np.testing.assert_allclose(recording.load().volts * 1e6, eeg()[[0, 3]], atol=0.002)
    bids_run(tmp_path / "b", write, *rows[:3])
    with pytest.raises(StudyError, match=r"channels\.tsv disagree"):
        read_study(tmp_path / "b")


@pytest.mark.parametrize(
    ("suffix", "scale", "unit", "note"),
    [(".set", 1e-3, "mV", ""), (".set", 1, "V", "does not fit"), (".edf", 1, "mV", "file says uV")],
)
def test_units_in_channels_tsv(tmp_path, suffix, scale, unit, note):
    writer = files.write_packed_set if suffix == ".set" else files.write_edf
    rows = (f"{name} EEG {unit} good" for name in NAMES)
    bids_run(tmp_path, lambda stem: writer(stem.with_suffix(suffix), eeg() * scale), *rows)
    [recording] = read_study(tmp_path)
    np.testing.assert_allclose(recording.load().volts * 1e6, eeg(), atol=0.002)
    assert [note in warning for warning in recording.provenance.warnings] == [True] * bool(note)

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis import StudyError, import_file, import_manifest
from analysis.importing.decoding.channels import eeg_channels
from analysis.importing.manifest import read_manifest
from analysis.recordings import read_study
from analysis.signals.events import Event
from analysis.study.events import read_events, write_events
from analysis.study.names import RunId
from tests.support.outcome import snapshot
from tests.support.studies import events_of, noise, write_edf

MANIFEST = "file,subject,session,run,task\nété/a.edf,01,1,1,rest\nb.edf,02,1,2,rest\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "été").mkdir()
    write_edf(tmp_path / "été/a.edf", noise(1, seconds=5))
    write_edf(tmp_path / "b.edf", noise(2, seconds=5))
    (tmp_path / "m.csv").write_text(MANIFEST, "utf-8")
    return tmp_path


def stored(file):
    [header] = import_file(file, file.parent / "study", subject="01", task="rest")
    return header, mne.io.read_raw(header, verbose="error")


@pytest.mark.parametrize(
    "saved",
    [
        MANIFEST.encode("utf-8-sig"),
        MANIFEST.encode("utf-16"),
        MANIFEST.encode("cp1252"),
        MANIFEST.replace("\n", "\r\n").encode(),
        MANIFEST.replace("\n", "\r").encode(),
        MANIFEST.replace(",", ";").encode(),
        MANIFEST.replace(",", "\t").encode(),
        MANIFEST.replace(",", " , ").encode(),
        MANIFEST.replace("/", "\\").encode(),
        MANIFEST.replace("file,subject", "File,SUBJECT").encode(),
        MANIFEST.replace(",0", ",sub-0").replace("1,2,rest", "1.0,2.0,rest").encode(),
        f"My study\n\n{MANIFEST},,,,\n".encode(),
    ],
)
def test_a_manifest_as_people_save_it(folder, saved):
    (folder / "m.csv").write_bytes(saved)
    assert [(entry.file, entry.id) for entry in read_manifest(folder / "m.csv").entries] == [
        (folder / "été/a.edf", RunId("01", "1", "rest", 1)),
        (folder / "b.edf", RunId("02", "1", "rest", 2)),
    ]


@given(st.integers(0, len(MANIFEST)), st.binary(max_size=12))
def test_a_damaged_manifest_is_refused_in_words(tmp_path_factory, position, junk):
    path, content = tmp_path_factory.getbasetemp() / "damaged.csv", MANIFEST.encode()
    path.write_bytes(content[:position] + junk + content[position:])
    with pytest.raises(StudyError):
        import_manifest(path, path.with_name("never"))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("missing.edf,03,1,1,rest", "Line 4: There is no file"),
        ("b.edf,../x,1,1,rest", "no BIDS label"),
        ("b.edf,03,1,first,rest", "no whole number"),
        ("b.edf,03,1,1,rest", "same recording"),
        ("b.edf,01,1,1,rest", "listed twice"),
        ("b.edf,03,1,1,Rest", "letter case"),
        ("m.csv,03,1,1,rest", "no signal named like an electrode"),
    ],
)
def test_one_bad_row_imports_nothing(folder, row, message):
    (folder / "m.csv").write_text(MANIFEST + row, "utf-8")
    before = snapshot(folder)
    with pytest.raises(StudyError, match=message):
        import_manifest(folder / "m.csv", folder / "study")
    assert snapshot(folder) == before


def test_importing_again_changes_nothing(folder):
    assert len(import_manifest(folder / "m.csv", folder / "study")) == 2
    before = snapshot(folder / "study")
    assert import_manifest(folder / "m.csv", folder / "study") == []
    write_edf(folder / "b.edf", noise(3, seconds=5))
    with pytest.raises(StudyError, match="nothing is overwritten"):
        import_manifest(folder / "m.csv", folder / "study")
    assert snapshot(folder / "study") == before


@pytest.mark.parametrize("unit", ["uV", "UV", "mV", "mv"])
def test_samples_keep_their_size_and_offset(tmp_path, unit):
    volts = noise(1, seconds=5) + 4e-3
    _, raw = stored(write_edf(tmp_path / "a.edf", volts, unit=unit))
    assert np.abs(raw.get_data() - volts).max() < 0.02e-6


def test_only_eeg_becomes_eeg():
    labels = ["COUNTER", "TIME_STAMP_s", "EEG.AF3", "Fc5.", "EEG T3-REF", "CQ_AF3", "EQ.O1", "ECG"]
    assert eeg_channels(labels) == {"EEG.AF3": "AF3", "Fc5.": "FC5", "EEG T3-REF": "T7"}


def test_no_name_reaches_the_study(tmp_path):
    patient = edfio.Patient(name="Surname_Given")
    stored(write_edf(tmp_path / "Surname.edf", noise(1, seconds=5), patient=patient))
    for path, content in snapshot(tmp_path / "study").items():
        assert b"Surname" not in bytes(path) + (content or b"")


def test_markers_are_software_onsets_and_stay_text(tmp_path):
    marks = [(1.5, 0.25, "left, up"), (2.0, None, "=1+1")]
    header, _ = stored(write_edf(tmp_path / "a.edf", noise(1, seconds=5), marks=marks))
    assert [list(row.values()) for row in events_of(header)] == [
        ["1.500000", "0.250000", "left, up", "software", "n/a"],
        ["2.000000", "0.000000", "'=1+1", "software", "n/a"],
    ]


@given(st.text("ab1 =+-@(é,", min_size=1).map(lambda text: " ".join(text.split())).filter(bool))
def test_an_events_name_comes_back(tmp_path_factory, name):
    path = tmp_path_factory.getbasetemp() / "events.tsv"
    write_events(path, [Event(1.25, 0.5, name, "device", 0.001)])
    assert read_events(path) == [Event(1.25, 0.5, name, "device", 0.001)]


@pytest.mark.parametrize("n_bytes", [0, 100, 300, 1400])
def test_an_edf_without_one_whole_record_is_refused(tmp_path, n_bytes):
    file = write_edf(tmp_path / "a.edf", noise(1, seconds=5))
    file.write_bytes(file.read_bytes()[:n_bytes])
    with pytest.raises(StudyError, match="damaged or empty"):
        stored(file)


def test_a_recording_names_the_file_with_its_samples(tmp_path):
    header, _ = stored(write_edf(tmp_path / "a.edf", noise(1, seconds=5)))
    [recording] = read_study(tmp_path / "study")
    assert recording.samples_file == header.with_suffix(".eeg")

"""Data sets that another tool wrote."""

import json
from datetime import UTC, datetime

import mne
import mne_bids
import numpy as np
import pytest

from analysis import StudyError, analyze
from analysis.recordings import read_study
from tests.analysis.importing import files

LABELS = ["EEG FP1", "Cz.", "ECG", "O2"]


def write_brainvision(path, microvolts):
    """MNE-BIDS cannot copy the ANSI code page."""
    files.write_brainvision(path, microvolts, unit="uV")
    for part in (path, path.with_suffix(".vmrk")):
        part.write_bytes(part.read_bytes().replace(b"ANSI", b"UTF-8"))
    return path


WRITERS = {
    "edf": lambda path, microvolts: files.write_edf(path, microvolts, LABELS),
    "bdf": lambda path, microvolts: files.write_bdf(path, microvolts, names=LABELS),
    "vhdr": write_brainvision,
    "set": files.write_set,
}


def write(root, kind, microvolts, day=1, **entities):
    file = root.with_name("-".join(map(str, entities.values())) + f".{kind}")
    raw = mne.io.read_raw(WRITERS[kind](file, microvolts), verbose="error")
    raw.set_montage(None).set_meas_date(datetime(2020, 1, day, tzinfo=UTC))
    raw.info["line_freq"], raw.info["bads"] = 50, ["O2"]
    path = mne_bids.BIDSPath(root=root, datatype="eeg", task="rest", **entities)
    return mne_bids.write_raw_bids(raw, path, verbose="error").fpath


@pytest.mark.parametrize("kind", WRITERS)
def test_a_run_without_session_or_number(tmp_path, kind):
    file = write(tmp_path / "bids", kind, files.eeg(), subject="a")
    [recording] = read_study(tmp_path / "bids")
    rows = [0, 1] if kind in ("edf", "bdf") else [0, 1, 2]
    assert str(recording.id) == "sub-a_ses-1_task-rest_run-1"
    assert recording.ch_names == tuple(files.NAMES[row] for row in rows)
    assert (recording.mains_hz, recording.unreferenced) == (50, kind == "bdf")
    assert recording.samples_file == file.with_suffix(".eeg" if kind == "vhdr" else file.suffix)
    assert [round(e.onset * files.SFREQ) for e in recording.events] == [100, 700]
    np.testing.assert_allclose(
        recording.load(1, 3).volts * 1e6, files.eeg()[rows, 256:768], atol=0.01
    )


def test_analyze_enrols_on_the_earlier_session(tmp_path):
    for person in range(3):
        for day, session in enumerate(("pre", "post"), start=1):
            microvolts = files.eeg(30 * files.SFREQ, seed=10 * person + day)
            write(tmp_path / "bids", "edf", microvolts, day, subject=str(person), session=session)
    assert [one.id.session for one in read_study(tmp_path / "bids")] == ["pre", "post"] * 3
    results = analyze(tmp_path / "bids", tmp_path / "out", verifiers=["default"], window=2)
    assert results["verifiers"]["default"]["split"] == "session"


def test_descriptions_are_inherited_and_acquisitions_kept_apart(tmp_path):
    root = tmp_path / "bids"
    for name in ("wet", "dry"):
        write(root, "edf", files.eeg(), subject="a", acquisition=name)
    for path in [*root.rglob("*_eeg.json"), *root.rglob("*_events.tsv")]:
        path.unlink()
    (root / "task-rest_eeg.json").write_text(json.dumps({"PowerLineFrequency": 60}))
    (root / "task-other_eeg.json").write_text(json.dumps({"PowerLineFrequency": 50}))
    (root / "task-rest_events.tsv").write_text("onset\tduration\tvalue\n1.5\tNaN\t3\nn/a\t0\t4\n")
    dry, wet = read_study(root)
    assert (dry.id.task, wet.id.task, dry.mains_hz) == ("rest+dry", "rest+wet", 60)
    assert [(event.onset, event.trial_type) for event in wet.events] == [(1.5, "3")]


def test_a_run_in_another_persons_folder_is_refused(tmp_path):
    file = write(tmp_path / "bids", "edf", files.eeg(), subject="a")
    file.rename(file.with_name(file.name.replace("sub-a", "sub-b")))
    with pytest.raises(StudyError, match="same IDs in folders and file"):
        read_study(tmp_path / "bids")

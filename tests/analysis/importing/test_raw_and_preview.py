import warnings

import mne
import numpy as np
import pytest

from analysis import StudyError, import_raw, preview_import
from analysis.recordings import read_study
from tests.analysis.importing import files
from tests.analysis.importing.files import NAMES, SFREQ, eeg
from tests.support.outcome import snapshot

SUMMARY = "a.edf: 4 channels (Fp1, Cz, O1, O2), 256 Hz, 4 s, 13 µV RMS; events: 7 (1), 202 (1)."


def test_a_moabb_data_set_keeps_its_sessions(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "os.environ", {"_MNE_FAKE_HOME_DIR": str(tmp_path), "MNE_DATA": str(tmp_path)}
    )
    with warnings.catch_warnings(action="ignore"):
        from moabb.datasets.fake import FakeDataset

        fake = FakeDataset(["left", "right"], n_subjects=2, duration=10, n_events=4, seed=0)
        people = fake.get_data()
    raws = []
    for subject, sessions in people.items():
        for session, runs in sessions.items():
            for raw in runs.values():
                import_raw(raw, tmp_path / "study", subject=subject, session=session, task="mi")
                raws.append(raw)
    recordings = read_study(tmp_path / "study")
    assert [(one.id.subject, one.id.session, one.id.run) for one in recordings] == [
        (subject, session, run) for subject in "12" for session in "01" for run in (1, 2)
    ]
    for recording, raw in zip(recordings, raws, strict=True):
        np.testing.assert_allclose(recording.load().volts, raw.get_data("eeg"), atol=1e-11)
        theirs = mne.find_events(raw, verbose="error")
        for code, name in enumerate(["left", "right"], 1):
            onsets_s = [event.onset for event in recording.events if event.trial_type == name]
            assert onsets_s == pytest.approx(theirs[theirs[:, 2] == code, 0] / 128, abs=1e-5)


def test_a_raw_is_taken_as_it_is_now_and_only_once(tmp_path):
    whole = mne.io.read_raw(files.write_fif(tmp_path / "a_raw.fif", eeg()), verbose="error")
    whole.info["bads"] = ["O1"]
    lines, ids = [], {"subject": "01", "task": "t"}
    for raw in whole.copy().crop(0, 1.5), whole.copy().crop(2), whole.copy().crop(2):
        import_raw(raw, tmp_path / "study", on_summary=lines.append, **ids)
    assert not raw.preload
    _, late = read_study(tmp_path / "study")
    assert len(lines) == 2
    assert late.ch_names == tuple(name for name in NAMES if name != "O1")
    assert [(round(e.onset * SFREQ), e.trial_type) for e in late.events] == [(700 - 512, "202")]
    np.testing.assert_allclose(late.load().volts * 1e6, eeg()[[0, 1, 3], 512:], atol=1e-4)
    assert all(
        files.SURNAME.encode() not in (one or b"") for one in snapshot(tmp_path / "study").values()
    )
    with pytest.raises(StudyError, match="same recording"):
        import_raw(raw, tmp_path / "study", subject="02", task="t")


def test_epochs_are_no_raw(tmp_path):
    epochs = mne.make_fixed_length_epochs(files.as_raw(eeg()), verbose="error")
    with pytest.raises(StudyError, match="one continuous MNE Raw, and got Epochs"):
        import_raw(epochs, tmp_path / "study", subject="01", task="t")


@pytest.mark.parametrize("flags", [[], ["--study", "s", "--subject", "1", "--task", "t"]])
def test_a_dry_run_prints_the_summary_and_stores_nothing(eegrig, tmp_path, flags):
    files.write_edf(tmp_path / "a.edf", eeg())
    before = snapshot(tmp_path)
    outcome = eegrig("import", "a.edf", "--dry-run", *flags)
    assert (outcome.code, outcome.out) == (0, f"{SUMMARY}\n")
    assert snapshot(tmp_path) == before


def test_a_manifest_gets_a_line_for_each_file(eegrig, tmp_path):
    files.write_edf(tmp_path / "a.edf", eeg())
    files.write_edf(tmp_path / "b.edf", eeg(seed=1), others={"cue": files.pulses()}, marks=[])
    (tmp_path / "m.csv").write_text("file,subject,session,run,task\na.edf,1,1,1,t\nb.edf,2,1,1,t\n")
    lines = preview_import(tmp_path / "m.csv")
    assert (lines[0], lines[1][-10:]) == (SUMMARY, "no events.")
    assert eegrig("import", "m.csv", "--study", "s").out.splitlines() == [
        *lines,
        "Runs added to s: 2.",
    ]
    assert (
        "events: 7 (1), 202 (1)" in eegrig("import", "b.edf", "--dry-run", "--markers", "cue").out
    )
    assert "--study DIR" in eegrig("import", "m.csv").err

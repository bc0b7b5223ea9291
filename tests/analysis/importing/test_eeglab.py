import shutil

import mne
import numpy as np
import pytest
from eeglabio.raw import export_set

from analysis import StudyError
from tests.analysis.importing.files import (
    MARKS,
    NAMES,
    SFREQ,
    eeg,
    write_packed_set,
    write_set_and_fdt,
)


@pytest.mark.parametrize(("name", "version"), [("a.set", "v5"), ("A.SET", "v5"), ("a.set", "v7.3")])
def test_eeglab_in_one_file(tmp_path, imported, name, version):
    marks = [[text for _, text in MARKS], np.array([at for at, _ in MARKS]) / SFREQ, np.zeros(2)]
    export_set(str(tmp_path / "b.set"), eeg() / 1e6, SFREQ, NAMES, annotations=marks, fmt=version)
    run = imported((tmp_path / "b.set").rename(tmp_path / name))
    np.testing.assert_allclose(run.microvolts, eeg(), atol=1e-4)
    assert (run.names, run.marks) == (NAMES, MARKS)


def test_a_packed_structure_agrees_with_mne(tmp_path, imported):
    fields = [("type", "O"), ("latency", "O"), ("duration", "O")]
    events = np.array([("été", 11.0, 20.0), ("boundary", 301.0, np.empty(0))], fields)
    kinds = zip(NAMES, ["EOG", "EEG", "", "EEG"], strict=True)
    places = np.array(list(kinds), [("labels", "O"), ("type", "O")])
    file = write_packed_set(tmp_path / "a.set", eeg(), event=events, chanlocs=places)
    run, raw = imported(file), mne.io.read_raw_eeglab(file, verbose="error")
    assert run.names == NAMES[1:]
    np.testing.assert_allclose(run.microvolts, raw.get_data(run.names) * 1e6, atol=1e-4)
    names = [name.replace("boundary", "BAD_join") for name in raw.annotations.description]
    assert run.marks == list(zip(np.round(raw.annotations.onset * SFREQ), names, strict=True))
    assert run.spans("été") == [(10, 20)]


@pytest.mark.parametrize(
    ("event", "marks"), [(np.empty(0), []), ({"type": 7.0, "latency": 101.0}, MARKS[:1])]
)
def test_no_places_and_one_event_or_none(tmp_path, imported, event, marks):
    run = imported(write_packed_set(tmp_path / "a.set", eeg(), event=event, chanlocs=np.empty(0)))
    assert (run.names, run.marks) == (["Ch1", "Ch2", "Ch3", "Ch4"], marks)


def test_a_renamed_set_takes_the_samples_of_its_own_name(tmp_path, imported):
    shutil.copy(write_set_and_fdt(tmp_path / "a.set", eeg()), tmp_path / "b.set")
    eeg(seed=1).T.astype("<f4").tofile(tmp_path / "b.FDT")
    np.testing.assert_allclose(imported(tmp_path / "b.set").microvolts, eeg(seed=1), atol=1e-4)
    (tmp_path / "a.fdt").unlink()
    with pytest.raises(StudyError, match=r"needs its samples, a\.fdt"):
        imported(tmp_path / "a.set")

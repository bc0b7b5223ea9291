import mne
import numpy as np
import pytest

from analysis import StudyError, import_file
from tests.analysis.importing import files
from tests.analysis.importing.files import MARKS, NAMES, eeg


@pytest.mark.parametrize(("unit", "resolution"), [("", 0.25), ("mV", 0.00025), ("uv", 0.25)])
def test_brainvision_units(tmp_path, imported, unit, resolution):
    file = files.write_brainvision(tmp_path / "a.vhdr", eeg(), unit, resolution)
    np.testing.assert_allclose(imported(file).microvolts, eeg(), atol=1e-4)


def test_brainvision_files_that_were_renamed(tmp_path, imported):
    files.write_brainvision(tmp_path / "a.vhdr", eeg())
    for suffix in (".vhdr", ".vmrk", ".eeg"):
        (tmp_path / f"a{suffix}").rename(tmp_path / f"b{suffix.upper()}")
    run = imported(tmp_path / "b.EEG")
    np.testing.assert_allclose(run.microvolts, eeg(), atol=1e-4)
    assert [at for at, _ in run.marks] == [at for at, _ in MARKS]


def test_equal_headers_do_not_make_equal_recordings(tmp_path):
    for seed in (1, 2):
        file = files.write_brainvision(tmp_path / "a.vhdr", eeg(seed=seed))
        [header] = import_file(file, tmp_path / "study", subject="01", task="t")
        assert header.name.endswith(f"run-{seed}_eeg.vhdr")


def test_brainvision_that_mne_would_refuse(tmp_path, imported):
    file = files.write_brainvision(tmp_path / "a.vhdr", eeg())
    file.write_bytes(file.read_bytes().replace(b"3906.", b"3906,").replace(b"=O2", b"=O1"))
    with file.with_suffix(".vmrk").open("ab") as markers:
        markers.write(b"\r\nMk3=Response,R  1,9")
    run = imported(file)
    assert (run.names, run.sfreq, len(run.marks)) == (NAMES[:3], 256, len(MARKS))
    assert "O1 more than once" in run.notes
    assert "cut short" in run.notes


@pytest.mark.parametrize(
    ("after", "setting", "message"),
    [
        (b"INT_16", b"UseBigEndianOrder=YES", "rare kind"),
        (b"INT_16", b"DataOffset=512", "rare kind"),
        (b"BINARY", b"SegmentationType=MARKERBASED\r\nSegmentDataPoints=256", "holds epochs"),
    ],
)
def test_brainvision_that_would_be_misread(tmp_path, imported, after, setting, message):
    file = files.write_brainvision(tmp_path / "a.vhdr", eeg())
    file.write_bytes(file.read_bytes().replace(after, after + b"\r\n" + setting))
    with pytest.raises(StudyError, match=message):
        imported(file)


def test_brainvision_that_lacks_its_last_channel(tmp_path, imported):
    file = files.write_brainvision(tmp_path / "a.vhdr", eeg())
    declared = f"VECTORIZED\r\nDataPoints={eeg().shape[1]}".encode()
    file.write_bytes(file.read_bytes().replace(b"MULTIPLEXED", declared))
    (eeg()[:-1] * 4).astype("<i2").tofile(file.with_suffix(".eeg"))
    with pytest.raises(StudyError, match="last channels are missing"):
        imported(file)


def test_epochs_are_named(tmp_path, imported):
    with pytest.raises(StudyError, match="holds epochs"):
        imported(files.write_set_and_fdt(tmp_path / "a.set", eeg(), trials=4))
    epochs = mne.make_fixed_length_epochs(files.as_raw(eeg()), verbose="error")
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    with pytest.raises(StudyError, match="no continuous EEG"):
        imported(tmp_path / "a-epo.fif")


def test_fif_types_triggers_bad_channels_and_mains(tmp_path, imported):
    signals = np.vstack([eeg(), files.pulses(marks=[(300, 9), *MARKS]) * 1e6])
    raw = files.as_raw(signals, [*NAMES, "STI 014"], ["eog", "eeg", "eeg", "eeg", "stim"])
    raw.info["bads"], raw.info["line_freq"] = ["O1"], 60
    raw.save(tmp_path / "a.fif.gz", verbose="error")
    run = imported(tmp_path / "a.fif.gz")
    assert run.names == NAMES[1:]
    assert run.marks == [MARKS[0], (300, "9"), MARKS[1]]
    assert (run.recording.ch_names, run.recording.mains_hz) == (("Cz", "O2"), 60)

"""What holds for every reader."""

import shutil
import tracemalloc
from contextlib import suppress
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis import StudyError, import_file, import_manifest
from analysis.importing import copies, source
from analysis.importing.decoding import clock
from analysis.recordings import read_study
from tests.analysis.importing import files
from tests.support.outcome import snapshot
from tests.support.studies import bids_errors

# The file to give, the one with the samples, and the writer.
FORMATS = {
    "edf": ("a.edf", "a.edf", files.write_edf),
    "bdf": ("a.BDF", "a.BDF", files.write_bdf),
    "cnt16": ("a.cnt", "a.cnt", files.write_cnt),
    "cnt32": ("a.cnt", "a.cnt", partial(files.write_cnt, bits=32)),
    "curry7": ("a.dat", "a.dat", files.write_curry),
    "curry8": ("a.cdt", "a.cdt", files.write_curry),
    "gdf1": ("a.gdf", "a.gdf", partial(files.write_gdf, version=1, unit="mV")),
    "gdf2": ("a.gdf", "a.gdf", files.write_gdf),
    "brainvision": ("a.vhdr", "a.eeg", files.write_brainvision),
    "eeglab": ("a.set", "a.fdt", files.write_set_and_fdt),
    "fif": ("a.fif", "a.fif", files.write_fif),
    "xdf": ("a.xdf", "a.xdf", files.write_xdf),
    "table": ("a.csv", "a.csv", files.write_table),
}
every_format = pytest.mark.parametrize("kind", FORMATS)


def write(kind, folder, microvolts):
    name, samples, writer = FORMATS[kind]
    folder.mkdir(exist_ok=True)
    return writer(folder / name, microvolts), folder / samples


@every_format
def test_samples_and_markers_come_back(kind, tmp_path, imported, capfd, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_VALUES", 1000)
    run = imported(write(kind, tmp_path, files.eeg())[0])
    assert (run.names, run.sfreq) == (files.NAMES, files.SFREQ)
    np.testing.assert_allclose(run.microvolts, files.eeg(), atol=0.002)
    assert [(at, name.removeprefix("Stimulus/S").strip()) for at, name in run.marks] == files.MARKS
    assert "cut short" not in run.notes
    assert "cannot be EEG" not in run.notes
    assert capfd.readouterr() == ("", "")
    for content in snapshot(run.study).values():
        assert files.SURNAME.encode() not in (content or b"")


@every_format
def test_a_file_cut_short_keeps_its_whole_records(kind, tmp_path, imported):
    file, samples = write(kind, tmp_path, files.eeg(4096))
    samples.write_bytes(samples.read_bytes()[: int(samples.stat().st_size * 0.7) | 1])
    run = imported(file)
    assert 2000 < run.microvolts.shape[1] < 3000
    np.testing.assert_allclose(
        run.microvolts, files.eeg(4096)[:, : len(run.microvolts.T)], atol=0.002
    )
    assert "cut short" in run.notes


@every_format
@settings(max_examples=20)
@given(at=st.integers(0, 1500), junk=st.binary(min_size=1, max_size=8), end=st.booleans())
def test_damage_gives_a_refusal_or_a_sound_run(kind, tmp_path_factory, at, junk, end):
    folder = tmp_path_factory.mktemp("damaged")
    file, _ = write(kind, folder, files.eeg(768))
    content = file.read_bytes()
    file.write_bytes(content[:at] + junk + (b"" if end else content[at + len(junk) :]))
    with suppress(StudyError):
        import_file(file, folder / "study", subject="01", task="t")
    if (folder / "study").exists():
        [recording] = read_study(folder / "study")
        assert np.isfinite(recording.load().volts).all()


@pytest.mark.parametrize("kind", [*sorted(FORMATS.keys() - {"cnt16", "gdf1", "table"}), "one set"])
def test_memory_does_not_grow_with_length(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_VALUES", 2**13)
    monkeypatch.setattr(clock, "STRETCH", 2**11)
    monkeypatch.setattr(copies, "_COMPARED_VALUES", 2**12)
    monkeypatch.setitem(FORMATS, "one set", ("a.set", "a.set", files.write_packed_set))
    peaks = []
    shorter = 8 if kind == "xdf" else 1  # pyxdf reads a sample at a time
    for n_samples in (
        2**10,
        2**17 // shorter,
        2**19 // shorter,
    ):  # the first fills the libraries' caches
        file, _ = write(kind, tmp_path / str(n_samples), files.eeg(n_samples))
        tracemalloc.start()
        import_file(file, file.parent / "study", subject="01", task="t")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        shutil.rmtree(file.parent)
    # One more byte for each value would be 1.5 MB, and XDF's times alone 0.4 MB.
    # MNE lists a FIF file's buffers, one for each second.
    assert peaks[2] - peaks[1] < {"xdf": 0.2e6, "fif": 1e6}.get(kind, 0.5e6)


@pytest.mark.bench
def test_a_study_of_every_format_is_valid_bids(tmp_path):
    rows = [
        f"{write(kind, tmp_path / kind, files.eeg(seed=seed))[0]},P_{seed},day 1,1,eyes_open\n"
        for seed, kind in enumerate(FORMATS)
    ]
    (tmp_path / "m.csv").write_text("file,subject,session,run,task\n" + "".join(rows))
    assert len(import_manifest(tmp_path / "m.csv", tmp_path / "study")) == len(FORMATS)
    assert bids_errors(tmp_path / "study") == []

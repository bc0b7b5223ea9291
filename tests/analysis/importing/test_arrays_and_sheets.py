import datetime
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from analysis import StudyError
from analysis.importing import request
from tests.analysis.importing.files import MARKS, NAMES, SFREQ, eeg, pulses, write_packed_set

TIMES_S = np.arange(1024) / SFREQ
WORDS = np.where(pulses(), pulses().astype(str), "")
SAVED = {
    "plain": {"data": eeg(), "fs": SFREQ, "labels": NAMES, "marker": pulses()},
    "turned": {"X": eeg().T / 1e6, "sfreq": SFREQ, "ch_names": NAMES, "trig": pulses()[:, None]},
    "timed": {"mine": eeg(), "t": TIMES_S, "channels": ",".join(NAMES), "events": WORDS},
    "apart": {**dict(zip(NAMES, eeg(), strict=True)), "SampleRate": SFREQ, "Stim": pulses()},
    "in one": {"y": np.vstack([TIMES_S, eeg() / 1e3, pulses()]), "names": NAMES, "unit": "mV"},
}


def saved(folder, suffix, variables):
    file = folder / f"a{suffix}"
    savemat(file, variables, do_compression=True) if suffix == ".mat" else np.savez(
        file, **variables
    )
    return file


def assert_is_the_recording(run):
    assert (run.names, run.sfreq, run.marks) == (NAMES, SFREQ, MARKS)
    np.testing.assert_allclose(run.microvolts, eeg(), atol=1e-4)


@pytest.mark.parametrize("suffix", [".mat", ".npz"])
@pytest.mark.parametrize("way", SAVED)
def test_variables_as_scripts_name_them(tmp_path, imported, suffix, way):
    assert_is_the_recording(imported(saved(tmp_path, suffix, SAVED[way])))


def test_matlabs_version_7_3(tmp_path, imported):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        for name, value in {"data": eeg().T, "Fs": [[256.0]], "marker": [pulses() / 1]}.items():
            file.create_dataset(name, data=value).attrs["MATLAB_class"] = np.bytes_("double")
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    assert_is_the_recording(imported(tmp_path / "a.mat", channels=NAMES))


def test_eeglabs_structure(tmp_path, imported):
    assert_is_the_recording(imported(write_packed_set(tmp_path / "a.mat", eeg())))


def test_mnes_events(tmp_path, imported):
    events = [[at, 0, int(name)] for at, name in MARKS]
    variables = {"data": eeg(), "sfreq": SFREQ, "ch_names": NAMES, "events": events}
    assert_is_the_recording(imported(saved(tmp_path, ".npz", variables)))


def test_a_bare_array_with_flags(tmp_path, imported):
    np.save(tmp_path / "a.npy", np.vstack([eeg(), pulses(), eeg()[0]]).T)
    assert_is_the_recording(
        imported(tmp_path / "a.npy", sfreq=SFREQ, channels=[*NAMES, "marker", "-"])
    )


def test_several_runs_need_a_choice_and_keep_their_own_markers(tmp_path, imported):
    other = {"X": eeg(seed=1), "fs": 500, "marker": pulses(marks=[(5, 1)])}
    runs = np.array([other, {"X": eeg(), "fs": SFREQ, "marker": pulses()}], object)
    file = saved(tmp_path, ".mat", {"runs": runs, "labels": np.array(NAMES, object)})
    with pytest.raises(StudyError, match=r"--stream: runs.1.X \(4 x 1024\), runs.2.X"):
        imported(file)
    assert_is_the_recording(imported(file, stream="runs.2.X"))


def test_a_list_of_onsets_draws_a_note(tmp_path, imported):
    run = imported(saved(tmp_path, ".mat", {"data": eeg(), "fs": SFREQ, "onsets": [1, 3]}))
    assert run.marks == []
    assert "onsets may list markers" in run.notes


def fieldtrip_trials():
    trials = np.empty(2, object)
    trials[:] = [*np.hsplit(eeg(), 2)]
    return {"data": {"trial": trials, "fsample": SFREQ}}


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"data": eeg().reshape(4, 8, -1), "fs": SFREQ}, "holds epochs"),
        (fieldtrip_trials(), "holds epochs"),
        ({"data": eeg()}, "--sfreq"),
        ({"data": eeg(), "fs": 250, "srate": 500}, "different rates"),
        ({"fs": 250}, "no array of samples among fs"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, imported, variables, message):
    with pytest.raises(StudyError, match=message):
        imported(saved(tmp_path, ".mat", variables))


def test_no_pickle_is_loaded(tmp_path, imported):
    class Touches:
        def __reduce__(self):
            return Path.touch, (tmp_path / "touched",)

    objects = np.array([Touches()], object)
    run = imported(saved(tmp_path, ".npz", SAVED["plain"] | {"info": objects}))
    assert_is_the_recording(run)
    assert "info was left out" in run.notes
    np.save(tmp_path / "a.npy", objects)
    with pytest.raises(StudyError, match="Python objects"):
        imported(tmp_path / "a.npy")
    assert not (tmp_path / "touched").exists()


def workbook(folder, change=lambda book: None, with_dates=False):
    book = openpyxl.Workbook()
    book.active.append(["My study"])
    book.active.append(["time", *NAMES, "marker"])
    for at_s, row, word in zip(TIMES_S, eeg().T, WORDS, strict=True):
        date = datetime.datetime.fromisoformat("2024-03-05") + datetime.timedelta(seconds=at_s)
        book.active.append([date if with_dates else at_s, *row, *([int(word)] if word else [])])
    change(book)
    book.save(folder / "a.xlsx")
    return folder / "a.xlsx"


@pytest.mark.parametrize("suffix", [".mat", ".npz", ".xlsx"])
def test_the_limit_is_on_the_unpacked_size(tmp_path, imported, monkeypatch, suffix):
    variables = {"data": np.zeros((4, 2**15))}
    file = workbook(tmp_path) if suffix == ".xlsx" else saved(tmp_path, suffix, variables)
    monkeypatch.setattr(request, "MAX_LOADED_BYTES", 2**17)
    with pytest.raises(StudyError, match="over the limit"):
        imported(file)


@pytest.mark.parametrize("with_dates", [False, True])
def test_a_sheet_behind_one_of_notes(tmp_path, imported, with_dates):
    file = workbook(
        tmp_path, lambda book: book.create_sheet("Notes", 0).append(["a", 1]), with_dates
    )
    run = imported(file)
    assert_is_the_recording(run)
    assert "Notes" in run.notes


def test_two_sheets_of_eeg_need_a_choice(tmp_path, imported):
    file = workbook(tmp_path, lambda book: book.copy_worksheet(book.active))
    with pytest.raises(StudyError, match="--stream: Sheet, Sheet Copy"):
        imported(file)
    assert_is_the_recording(imported(file, stream="sheet copy"))


def test_a_formula_is_not_run(tmp_path, imported):
    with pytest.raises(StudyError, match=r"Cell F9 .* formula without a result"):
        imported(workbook(tmp_path, lambda book: book.active.cell(9, 6, "=1+1")))


BARE = {"data": eeg(), "fs": SFREQ, "channels": NAMES}
ONSETS, CODES = np.array([100, 700]), [7, 202]
TEXTS = np.array(["7", "202"], object)


@pytest.mark.parametrize(
    ("suffix", "listed", "markers"),
    [
        (".mat", {"trial": ONSETS + 1, "y": CODES, "classes": ["a", "b"]}, None),
        (".mat", {"EVENT": {"POS": ONSETS + 1, "TYP": CODES, "DUR": [0, 0]}}, None),
        (".mat", {"event": {"sample": ONSETS + 1, "type": TEXTS, "value": [7, np.nan]}}, None),
        (".mat", {"event": {"latency": ONSETS + 1, "type": TEXTS, "value": [1, 1]}}, None),
        (".npz", {"events": [[100, 0, 7], [700, 7, 202]]}, None),
        (".npz", {"time": TIMES_S + 9e3, "stim_times": ONSETS / SFREQ + 9e3, "y": CODES}, None),
        (".mat", {"triggers": np.column_stack([pulses(marks=[one]) for one in MARKS])}, None),
        (".mat", {"t": ONSETS + 1, "y_class": TEXTS}, "t"),
        (".npz", {"starts": ONSETS, "labels": CODES}, "starts"),
        (".npz", {"onsets": ONSETS / SFREQ, "labels": CODES}, "onsets"),
        (".mat", {"onsets_ms": ONSETS / SFREQ * 1000, "codes": CODES}, "onsets_ms"),
        (".mat", {"cues": np.column_stack([ONSETS + 1, CODES])}, "cues"),
    ],
)
def test_lists_of_onsets(tmp_path, imported, suffix, listed, markers):
    run = imported(saved(tmp_path, suffix, BARE | listed), markers=markers)
    assert_is_the_recording(run)
    assert "may list markers" not in run.notes


def test_berlins_competition_sets(tmp_path, imported):
    steps = np.round(eeg() * 10).astype(np.int16)
    marks = {"pos": ONSETS + 1, "y": [-1, np.nan]}
    variables = {"cnt": steps.T, "mrk": marks, "nfo": {"fs": SFREQ, "clab": NAMES}}
    run = imported(saved(tmp_path, ".mat", variables))
    assert run.marks == [(100, "-1"), (700, "mrk")]
    np.testing.assert_allclose(run.microvolts, steps / 10, atol=1e-4)


def test_a_unit_for_each_channel(tmp_path, imported):
    mixed = {"data": eeg() / [[1], [1], [1e3], [1e3]], "units": ["uV", "uV", "mV", "mV"]}
    assert_is_the_recording(imported(saved(tmp_path, ".npz", SAVED["plain"] | mixed)))


def test_times_that_contradict_the_rate(tmp_path, imported):
    file = saved(tmp_path, ".mat", SAVED["plain"] | {"fs": 1024, "time": TIMES_S})
    assert "timestamps run at 256 Hz" in imported(file).notes
    assert_is_the_recording(imported(file, sfreq=SFREQ))


def test_integers_without_a_unit_draw_a_note(tmp_path, imported):
    file = saved(tmp_path, ".npz", BARE | {"data": (eeg() * 4).astype(np.int16)})
    assert "amplifier's counts" in imported(file).notes


def test_a_stimulus_rate_is_not_the_eegs(tmp_path, imported):
    variables = {"data": eeg(), "audio": {"fs": 44100}, "amplifier": {"fs": SFREQ}}
    assert imported(saved(tmp_path, ".mat", variables)).sfreq == SFREQ


def test_markers_in_cells_draw_a_note(tmp_path, imported):
    cells = np.array([[100, "go"], [700, "stop"]], object)
    assert "may list markers" in imported(saved(tmp_path, ".mat", BARE | {"events": cells})).notes

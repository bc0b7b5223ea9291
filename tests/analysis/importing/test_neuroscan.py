import struct

import mne
import numpy as np
import pytest

from analysis import StudyError
from tests.analysis.importing.files import MARKS, NAMES, eeg, write_cnt, write_curry


@pytest.mark.parametrize("bits", [16, 32])
@pytest.mark.parametrize("n_channels", [1, 2, 3, 4])
@pytest.mark.parametrize(("run", "offset"), [(1, 0), (1, 3000), (32, 0)])
def test_the_width_is_found_from_the_samples(tmp_path, imported, bits, n_channels, run, offset):
    microvolts = eeg(n_channels=n_channels)
    file = write_cnt(tmp_path / "a.cnt", microvolts, bits, NAMES[:n_channels], run, offset=offset)
    found = imported(file)
    np.testing.assert_allclose(found.microvolts, microvolts + offset, atol=0.002)
    assert found.marks == MARKS


@pytest.mark.parametrize("bits", [16, 32])
def test_mne_agrees_when_it_is_told_the_width(tmp_path, imported, bits):
    file = write_cnt(tmp_path / "a.cnt", eeg(), bits, declared=1024)
    raw = mne.io.read_raw_cnt(file, data_format=f"int{bits}", verbose="error")
    run = imported(file)
    np.testing.assert_allclose(run.microvolts, raw.get_data() * 1e6, atol=1e-4)
    assert [at / run.sfreq for at, _ in run.marks] == pytest.approx(raw.annotations.onset, abs=1e-6)


def test_a_width_that_does_not_show_is_asked_for(tmp_path, imported):
    microvolts = eeg() * [[1], [0], [1], [0]]
    file = write_cnt(tmp_path / "a.cnt", microvolts)
    with pytest.raises(StudyError, match="--cnt-bits"):
        imported(file)
    np.testing.assert_allclose(imported(file, cnt_bits=16).microvolts, microvolts, atol=0.002)


def test_ant_neuros_cnt_is_named(tmp_path, imported):
    (tmp_path / "a.cnt").write_bytes(b"RIFF" + bytes(2000))
    with pytest.raises(StudyError, match="ANT Neuro"):
        imported(tmp_path / "a.cnt")


def test_curry_as_text_opened_by_another_of_its_files(tmp_path, imported):
    write_curry(tmp_path / "a.cdt", eeg(), text=True)
    np.testing.assert_allclose(imported(tmp_path / "a.cdt.dpa").microvolts, eeg(), atol=1e-4)


def test_currys_trigger_channel_serves_without_an_event_file(tmp_path, imported):
    file = write_curry(tmp_path / "a.dat", eeg())
    file.with_suffix(".cef").unlink()
    assert imported(file).marks == MARKS
    file.with_suffix(".rs3").unlink()
    with pytest.raises(StudyError, match=r"needs Curry's a\.rs3"):
        imported(file)


def test_currys_list_of_places_orders_the_labels(tmp_path, imported):
    file = write_curry(tmp_path / "a.cdt", eeg())
    with file.with_suffix(".cdt.dpa").open("a") as parameters:
        parameters.write(
            "CHAN_IN_FILE START_LIST\t# a remark\n 4\n 3\n 2\n 1\nCHAN_IN_FILE END_LIST\n"
        )
    assert imported(file).names == NAMES[::-1]


def test_edited_cnt_events_replace_the_first_table(tmp_path, imported):
    content = bytearray(write_cnt(tmp_path / "a.cnt", eeg(), declared=1024).read_bytes())
    table = content[struct.unpack_from("<I", content, 886)[0] :]
    table[9] = 8  # the first event's code
    struct.pack_into("<I", content, 886, len(content) + 500)
    (tmp_path / "a.cnt").write_bytes(content + bytes(500) + table)
    run = imported(tmp_path / "a.cnt")
    assert (run.microvolts.shape, run.marks) == ((4, 1024), [(MARKS[0][0], "8"), MARKS[1]])

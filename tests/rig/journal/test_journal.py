import struct
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rig import RigError, record, recover
from rig.journal.records import Journal
from tests.support.studies import provenance_of


@dataclass
class Recorded:
    path: Path

    @property
    def content(self):
        return self.path.read_bytes()

    @property
    def volts(self):
        return mne.io.read_raw(
            next(self.path.parents[4].rglob("*.vhdr")), verbose="error"
        ).get_data()

    def restore(self, study, content):
        copy = study.joinpath(*self.path.parts[-5:])
        copy.parent.mkdir(parents=True)
        copy.write_bytes(content)


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    study = tmp_path_factory.mktemp("study")
    record("checkerboard", rig="simulated", study=study, subject="a", settings={"reversals": 3})
    return Recorded(next(study.rglob("*.journal")))


def sample_records(content):
    """Where each ends and how many samples it holds, by the layout in docs/formats.md."""
    end = len(b"EEGRIG JOURNAL\n")
    while end < len(content):
        kind, length, _ = struct.unpack_from("<cII", content, end)
        end += 9 + length
        if kind == b"S" and length:
            yield end, length // (24 + 4 * 16)


@given(share=st.floats(0, 0.999), damage=st.sampled_from([b"", b"\xff" * 40, bytes(4096)]))
@settings(max_examples=25)
def test_a_journal_cut_at_any_byte_gives_what_came_before(
    recorded, tmp_path_factory, share, damage
):
    content, study = recorded.content, tmp_path_factory.mktemp("cut")
    cut = int(share * len(content))
    recorded.restore(study, content[:cut] + damage)
    if not (n_samples := sum(count for end, count in sample_records(content) if end <= cut)):
        with pytest.raises(RigError, match="ends before any EEG"):
            recover(study)
        return
    [saved] = recover(study)
    volts = mne.io.read_raw(saved.header, verbose="error").get_data()
    assert np.array_equal(volts, recorded.volts[:, :n_samples])
    assert not provenance_of(saved.header)["completed"]


def test_a_cut_off_run_keeps_its_number(recorded, tmp_path):
    recorded.restore(tmp_path, recorded.content)
    again = record("checkerboard", rig="simulated", study=tmp_path, subject="a", session="1")
    assert "run-2" in again.header.name
    assert ["run-1" in saved.header.name for saved in recover(tmp_path)] == [True]
    assert recover(tmp_path) == []


def test_another_file_is_no_journal(tmp_path):
    (tmp_path / "x").write_bytes(b"EEGRIG JOURNAL\nH\xff\xff\xff\xff0000")
    with pytest.raises(RigError, match="no journal"):
        Journal(tmp_path / "x")


def test_a_damaged_record_is_a_gap_and_the_rest_is_kept(recorded, tmp_path):
    content = bytearray(recorded.content)
    content[list(sample_records(content))[20][0] - 1] ^= 1
    recorded.restore(tmp_path, content)
    [saved] = recover(tmp_path)
    assert saved.seconds * 256 == recorded.volts.shape[1]
    assert "never arrived" in saved.warnings[0]
    assert "could not be read" in saved.warnings[-1]


def test_one_hopeless_journal_does_not_hold_up_the_others(recorded, tmp_path, eegrig):
    recorded.restore(tmp_path / "study", recorded.content)
    [journal] = tmp_path.rglob("*.journal")
    journal.with_name(journal.name.replace("run-1", "run-0")).touch()
    outcome = eegrig("recover", "study")
    assert (outcome.code, "Runs recovered: 1." in outcome.err) == (2, True)
    assert len(list(tmp_path.rglob("*.vhdr"))) == 1

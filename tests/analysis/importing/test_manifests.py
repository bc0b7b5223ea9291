import numpy as np
import pytest

from analysis import StudyError, import_file, import_manifest
from analysis.recordings import read_study
from tests.analysis.importing.files import eeg, write_bdf, write_edf, write_table
from tests.support.outcome import snapshot
from tests.support.studies import read_table


@pytest.fixture
def add(tmp_path, heard):
    """Imports a manifest with a new recording for each subject, and gives their labels."""
    seeds = iter(range(99))

    def run(*subjects):
        rows = ["file,subject,session,run,task"]
        for subject, seed in zip(subjects, seeds, strict=False):
            write_edf(tmp_path / f"{seed}.edf", eeg(seed=seed))
            rows.append(f"{seed}.edf,{subject},1,{seed},rest")
        (tmp_path / "m.csv").write_text("\n".join(rows), "utf-8")
        headers = import_manifest(tmp_path / "m.csv", tmp_path / "study", progress=heard)
        return [header.relative_to(tmp_path / "study").parts[0] for header in headers]

    return run


def test_an_id_that_bids_forbids_is_mapped_visibly(add, heard, tmp_path):
    assert add("P_01", "Zoë", "=A1+2", "02") == ["sub-P01", "sub-Zoe", "sub-A1x2", "sub-02"]
    assert "The subject 'P_01' is no BIDS label, and is sub-P01 here." in heard.warnings
    people = read_table(tmp_path / "study/participants.tsv")
    assert [person["given_id"] for person in people] == ["n/a", "'=A1+2", "P_01", "Zoë"]
    before = snapshot(tmp_path / "study")
    assert import_manifest(tmp_path / "m.csv", tmp_path / "study") == []
    assert snapshot(tmp_path / "study") == before


def test_ids_never_merge_within_or_across_imports(add):
    assert add("P_01", "P01", "甲", "乙") == ["sub-P01v2", "sub-P01", "sub-id", "sub-idv2"]
    assert add("p-01", "乙", "P_01", "Q_1") == ["sub-p01v3", "sub-idv2", "sub-P01v2", "sub-Q1"]
    with pytest.raises(StudyError, match="'Q1' stands for the subject 'Q_1'"):
        add("Q1")


@pytest.mark.parametrize("subject", ["../x", "..", "a\\b", "/tmp/x", "_", "x" * 41])
def test_an_id_like_a_path_is_refused(add, tmp_path, subject):
    with pytest.raises(StudyError, match="no BIDS label"):
        add(subject)
    assert not (tmp_path / "study").exists()


def test_every_fault_is_listed_at_once_and_the_study_stays(add, tmp_path):
    add("A")
    write_edf(tmp_path / "good.edf", eeg(seed=50))
    (tmp_path / "bad.edf").write_text("nothing")
    rows = [
        "good.edf,B,1,1,t",
        "gone.edf,C,1,1,t",
        "bad.edf,D,1,1,t",
        "0.edf,E,1,1,t",
        "0.edf,a,1,1,t",
    ]
    (tmp_path / "m.csv").write_text("\n".join(["file,subject,session,run,task", *rows]))
    before = snapshot(tmp_path)
    with pytest.raises(StudyError, match=r"(?s)4 reasons.*no file.*letter case.*damaged.*same rec"):
        import_manifest(tmp_path / "m.csv", tmp_path / "study")
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(("name", "write"), [("b.bdf", write_bdf), ("b.csv", write_table)])
def test_a_copy_in_another_format_is_found(add, tmp_path, name, write):
    add("A")
    copy = write(tmp_path / name, eeg(seed=0)[:, :768])
    with pytest.raises(StudyError, match="same recording as sub-A"):
        import_file(copy, tmp_path / "study", subject="B", task="rest")


def test_people_who_share_only_an_offset_and_hum_are_no_copies(tmp_path):
    hum = 4000 + 2000 * np.sin(2 * np.pi * 50 / 256 * np.arange(1024))
    for seed in (1, 2):
        file = write_edf(tmp_path / "a.edf", eeg(seed=seed) + hum)
        import_file(file, tmp_path / "study", subject=str(seed), task="rest")
    assert len(read_study(tmp_path / "study")) == 2


@pytest.mark.parametrize(
    ("name", "page"), [("Łódź", "cp1250"), ("Запись", "cp1251"), ("脳波", "cp932")]
)
def test_the_code_page_is_the_one_in_which_the_files_exist(tmp_path, name, page):
    (tmp_path / name).mkdir()
    write_edf(tmp_path / name / "a.edf", eeg())
    text = f"FILE;Subject;Session;Run;Task\r\n.\\{name}\\A.EDF;01;1,0;1;rest\r\n"
    (tmp_path / "m.csv").write_bytes(text.encode(page))
    [header] = import_manifest(tmp_path / "m.csv", tmp_path / "study")
    assert header.name == "sub-01_ses-1_task-rest_run-1_eeg.vhdr"


def test_the_command_passes_its_flags_on(eegrig, tmp_path):
    np.savetxt(tmp_path / "a.txt", eeg().T / 1000)
    flags = ["--sfreq", 200, "--channels", "O1,O2,-,Cz", "--unit", "mV"]
    outcome = eegrig("import", "a.txt", "--study", "s", "--subject", "P_1", "--task", "t", *flags)
    summary = "a.txt: 3 channels (O1, O2, Cz), 200 Hz, 5.12 s, 13 µV RMS; no events.\n"
    assert (outcome.code, outcome.out) == (0, f"{summary}Runs added to s: 1.\n")
    assert "sub-P1" in outcome.err
    [recording] = read_study(tmp_path / "s")
    assert (recording.sfreq, recording.ch_names) == (200, ("O1", "O2", "Cz"))
    np.testing.assert_allclose(recording.load().volts * 1e6, eeg()[[0, 1, 3]], atol=1e-4)
    assert "needs --subject and --task" in eegrig("import", "a.txt", "--study", "s").err


def test_every_fault_of_a_row_is_listed(tmp_path):
    (tmp_path / "m.csv").write_text("file,subject,session,run,task\nno.edf,../x,,one,rest\n")
    with pytest.raises(StudyError, match=r"Fill in session.*no file.*no BIDS label.*whole number"):
        import_manifest(tmp_path / "m.csv", tmp_path / "study")

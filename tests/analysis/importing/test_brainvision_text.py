import mne
import numpy as np
import pytest

from analysis import StudyError
from tests.analysis.importing import files
from tests.analysis.importing.files import MARKS, NAMES, eeg

N_SAMPLES = eeg().shape[1]


def export(folder, by_channel, mark=".", between=" ", *, names=NAMES, stated=None, end="\r\n"):
    """As Analyzer does: the names lead each row or stand above the columns."""
    file = files.write_brainvision(folder / "a.vhdr", eeg(), resolution="")
    header = file.read_bytes().decode("cp1252")
    for old, new in zip(NAMES, names, strict=True):
        header = header.replace(f"={old},", f"={new},")
    header = header.replace("=BINARY", f"=ASCII\r\nDataPoints={N_SAMPLES}")
    header = header.replace("MULTIPLEXED", "VECTORIZED" if by_channel else "MULTIPLEXED")
    header = header.replace(
        "[Binary Infos]\r\nBinaryFormat=INT_16",
        f"[ASCII Infos]\r\nDecimalSymbol={stated or mark}\r\n"
        f"SkipLines={int(not by_channel)}\r\nSkipColumns={int(by_channel)}",
    )
    file.write_bytes(header.encode("cp1252"))
    rows = [
        [name, *(f"{value:.2f}".replace(".", mark) for value in row)]
        for name, row in zip(names, eeg(), strict=True)
    ]
    lines = map(between.join, rows if by_channel else zip(*rows, strict=True))
    file.with_suffix(".eeg").write_bytes(("\r\n".join(lines) + end).encode())
    return file


@pytest.mark.parametrize("by_channel", [False, True])
@pytest.mark.parametrize(
    ("mark", "between", "options"),
    [
        (".", "   ", {}),
        (".", ",", {"end": ""}),
        (",", "\t", {"end": "\r\n\r\n"}),
        (",", ";", {}),
        (",", " ", {"stated": "."}),
        (",", " ", {"names": [f"EEG {name}" for name in NAMES]}),
    ],
)
def test_exports_read_as_the_binary_does(
    tmp_path, imported, mocker, by_channel, mark, between, options
):
    mocker.patch(
        "analysis.files.text.MAX_LINE_CHARACTERS", 257
    )  # so that numbers straddle the parts
    run = imported(export(tmp_path, by_channel, mark, between, **options))
    np.testing.assert_allclose(run.microvolts, eeg(), atol=1e-4)
    assert (run.names, [at for at, _ in run.marks]) == (NAMES, [at for at, _ in MARKS])
    assert "cut short" not in run.notes


def test_mne_agrees_where_it_can_read(tmp_path, imported):
    file = export(tmp_path, by_channel=False, mark=",")
    theirs = mne.io.read_raw_brainvision(file, verbose="error").get_data(units="uV")
    np.testing.assert_allclose(imported(file).microvolts, theirs, atol=1e-4)


@pytest.mark.parametrize("n_cut", [100, 103, 106, 109, 112, 115, 118, 121, 124])
def test_cut_text_keeps_its_whole_rows(tmp_path, imported, n_cut):
    file = export(tmp_path, by_channel=False)
    text = file.with_suffix(".eeg").read_bytes()[:-n_cut]
    file.with_suffix(".eeg").write_bytes(text)
    run = imported(file)
    assert run.microvolts.shape[1] == len(text.replace(b"\r\n", b"\r").split(b"\r")) - 2
    np.testing.assert_allclose(run.microvolts, eeg()[:, : run.microvolts.shape[1]], atol=1e-4)
    assert "cut short" in run.notes


@pytest.mark.parametrize("by_channel", [False, True])
def test_a_missing_number_is_refused(tmp_path, imported, by_channel):
    file = export(tmp_path, by_channel)
    cells = file.with_suffix(".eeg").read_bytes().split(b" ")
    file.with_suffix(".eeg").write_bytes(b" ".join(cells[:49] + cells[50:]))
    with pytest.raises(StudyError, match="for each channel"):
        imported(file)

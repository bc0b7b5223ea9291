import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis import StudyError
from analysis.importing.tables.cells import decimal_mark, to_number
from tests.analysis.importing.files import (
    MARKS,
    NAMES,
    SFREQ,
    eeg,
    plain_columns,
    pulses,
    table_text,
)

PLAIN = table_text(plain_columns(eeg()))
CHANNELS = dict(zip(NAMES, eeg(), strict=True))
SAMPLES = np.arange(1024)


def with_line(number, change):
    lines = PLAIN.split("\n")
    return "\n".join([*lines[: number - 1], change(lines[number - 1]), *lines[number:]])


SAVED = {
    "BOM": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "code page": ("Données de l'été\n" + PLAIN.replace("O1", "O1 (µV)")).encode("cp1252"),
    "CR": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.strip(),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": re.sub(r"([-0-9]+)\.([0-9]+)", r'"\1,\2"', PLAIN),
    "blanks": PLAIN.replace("Right AUX", "AUX").replace(",", "   "),
    "upper case": PLAIN.upper(),
    "titles": "My study,,,,,,\nSubject,12\n\n" + PLAIN,
    "empty rows": with_line(500, lambda line: f"\n,,,,,,\n{line}"),
    "row of units": with_line(2, lambda line: f"s,uV,uV,uV,uV,uV,\n{line}"),
    "row of dashes": with_line(2, lambda line: f",-,-,-,-,-,-\n{line}"),
    "times left with points": re.sub(r"(;-?[0-9]+)\.", r"\1,", PLAIN.replace(",", ";")),
    "trailing commas": PLAIN.replace("\n", ",\n"),
    "empty markers left off": PLAIN.replace(",0\n", "\n"),
    "NumPy's header": "# " + PLAIN,
    "columns of words": table_text(
        {**{k: ["x"] * 1024 for k in "abcdefgh"}, **plain_columns(eeg())}
    ),
    "pandas' index": table_text({"": SAMPLES, **plain_columns(eeg())}),
    "MATLAB's quotes": PLAIN.replace("O1", "'O1'"),
    "header again": with_line(500, lambda line: PLAIN[: PLAIN.index("\n") + 1] + line),
    "a row for each channel": pd.DataFrame(plain_columns(eeg())).T.to_csv(header=False),
    "the same with a title": "A title\n" + pd.DataFrame(plain_columns(eeg())).T.to_csv(sep=";"),
    "zeros after a power cut": PLAIN + "\0" * 5000,
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_as_people_save_it(read, way):
    run = read(SAVED[way])
    assert (run.names, run.sfreq, run.marks) == (NAMES, SFREQ, MARKS)
    np.testing.assert_allclose(run.microvolts, eeg(), atol=1e-4)


REFUSED = {
    "Line 600 .* has 'oops' under Fp1": with_line(
        600, lambda l_: re.sub(",[^,]*", ",oops", l_, count=1)
    ),
    "Line 600 .* has 6 cells": with_line(600, lambda line: line.partition(",")[2]),
    "Line 600 .* has 8 cells": with_line(600, lambda line: line + ",1"),
    "Line 2 .* is over the limit": with_line(2, lambda line: "1," * 2**20),
    "Line 600 .* has '#REF!'": with_line(600, lambda line: "#REF!," + line.partition(",")[2]),
    "semicolons": PLAIN.replace(".", ","),
    "run backward": table_text({"time": -SAMPLES / SFREQ, **CHANNELS}),
    "--sfreq": table_text(CHANNELS),
    "--channels must name each of its 4": table_text(CHANNELS, header=False),
    "1,234 and 1.234": "O1;O2\n" + "1,234;1.234\n" * 9,
    "a row for each sample": table_text({f"E{n}": row for n, row in enumerate(eeg(4, 9000))}),
    "differ in length": "1.5," * 99 + "2\n" + "1.5," * 90 + "2\n",
    "Line 2 .* has '#DIV/0!'": with_line(2, lambda line: "#DIV/0!," + line.partition(",")[2]),
    "is not text": b"PK\3\4\0\0" * 9,
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_unclear_is_refused_with_its_cause(read, message):
    with pytest.raises(StudyError, match=message):
        read(REFUSED[message])


@pytest.mark.parametrize("header", [False, True])
def test_flags_name_the_columns_and_the_rate(read, header):
    text = table_text(dict(enumerate([SAMPLES, *eeg(), pulses()])), header=header)
    run = read(text, sfreq=200, channels=["-", "fp1", "ECG", "O1", "Left", "marker"])
    assert (run.names, run.sfreq, run.marks) == (["Fp1", "O1", "Left"], 200, MARKS)
    np.testing.assert_allclose(run.microvolts, eeg()[[0, 2, 3]], atol=1e-4)


@pytest.mark.parametrize("way", ["header", "no header", "sideways"])
def test_a_nameless_clock_is_no_eeg(read, way):
    frame = pd.DataFrame(np.vstack([eeg(), 1.7e9 + SAMPLES / SFREQ]))
    text = (frame if way == "sideways" else frame.T).to_csv(index=False, header=way == "header")
    run = read(text, channels=None if way == "header" else NAMES)
    assert run.sfreq == SFREQ
    np.testing.assert_allclose(run.microvolts, eeg(), atol=1e-4)


@pytest.mark.parametrize(("suffix", "scale"), [("", 1e-6), (" [mV]", 1e-3), ("_V", 1e-6)])
def test_units(read, suffix, scale):
    run = read(table_text({n + suffix: CHANNELS[n] * scale for n in NAMES}), sfreq=SFREQ)
    np.testing.assert_allclose(run.microvolts, eeg(), atol=1e-4)
    assert ("only volts" in run.notes) == (not suffix)


@pytest.mark.parametrize(
    "stamps",
    [
        SAMPLES / SFREQ,
        np.round(SAMPLES / SFREQ, 2),
        SAMPLES / SFREQ * 1000,
        (1.7e12 + SAMPLES / SFREQ * 1000).astype(int),
        np.datetime64("2024-05-01T23:59:58") + (SAMPLES * 1e6 / SFREQ).astype("m8[us]"),
        [f"9:00:{sample / SFREQ:06.3f}" for sample in SAMPLES],
    ],
    ids=["s", "coarse", "ms", "Unix ms", "dates", "time of day"],
)
def test_the_rate_is_worked_out_from_times(read, stamps):
    run = read(table_text({"Time": stamps, **CHANNELS}))
    assert (run.sfreq, run.marks) == (SFREQ, [])


def test_cells_without_numbers_and_missing_rows_become_gaps(read):
    microvolts = eeg()
    microvolts[1, 200:203], microvolts[:, :2] = np.nan, np.inf
    kept = np.r_[0:400, 430:500, 501:1024]
    columns = {label: values[kept] for label, values in plain_columns(microvolts).items()}
    run = read(table_text(columns))
    assert run.spans("BAD_gap") == [(0, 2), (200, 3), (400, 30), (500, 1)]
    assert [mark for mark in run.marks if mark[1] != "BAD_gap"] == MARKS
    np.testing.assert_allclose(run.microvolts[:, 501:], eeg()[:, 501:], atol=1e-4)
    assert run.microvolts[1, 200:203] == pytest.approx(eeg()[1, 199])


def test_a_pause_of_days_is_refused(read):
    with pytest.raises(StudyError, match="Export each part"):
        read(table_text({"time": SAMPLES / SFREQ + 1e6 * (SAMPLES > 600), **CHANNELS}))


def test_columns_with_names_of_no_meaning_can_be_named(read):
    text = table_text({"time": SAMPLES / SFREQ, "left": eeg()[0], "right": eeg()[1]})
    assert read(text, channels=["O1", "O2"]).names == ["O1", "O2"]
    with pytest.raises(StudyError, match="has no signal 'lift'"):
        read(text, channels=["right", "lift"])


def test_openbcis_channels_keep_their_numbers_when_columns_are_moved(read):
    run = read(table_text({"EXG Channel 1": eeg()[1], "EXG Channel 0": eeg()[0]}), sfreq=250)
    assert run.names == ["Ch2", "Ch1"]


def test_markers_may_be_words(read):
    words = np.where(SAMPLES // 100 == 3, "=left()", "")
    assert read(table_text({**CHANNELS, "Event": words}), sfreq=99).marks == [(300, "'=left()")]


@given(st.floats(-1e7, 1e7), st.sampled_from([",.", ".,", " ,", "'."]), st.booleans())
def test_a_number_in_any_locale_comes_back(number, marks, grouped):
    cell = format(number, ",.2f" if grouped else ".2f").translate(str.maketrans(",.", marks))
    assert to_number(cell, marks[1]) == round(number, 2)
    assert decimal_mark([cell.replace(" ", "")]) == marks[1]


def as_csv(columns):
    return pd.DataFrame(columns).to_csv(index=False)


@pytest.mark.parametrize(
    ("stated", "sfreq"),
    [("1,000 Hz", 1000), ("1 024", 1024), ("1.000 kHz", 1000), ("250,000", 250)],
)
def test_a_rate_with_a_thousands_separator(read, stated, sfreq):
    assert read(f"# Sampling rate: {stated}\n{as_csv(CHANNELS)}").sfreq == sfreq


def test_a_unit_in_the_title_and_a_rate_in_a_column(read):
    columns = {name: row / 1000 for name, row in CHANNELS.items()} | {"sampling_rate": SFREQ}
    run = read(f"# Data_Units =,mV\n{as_csv(columns)}")
    assert run.sfreq == SFREQ
    np.testing.assert_allclose(run.microvolts, eeg(), atol=1e-4)


@pytest.mark.parametrize(
    ("label", "step"),
    [("Elapsed Time", 1 / SFREQ), ("Time (milliseconds)", 1000 / SFREQ), ("sample_number", 1)],
)
def test_other_labels_of_clocks_show_a_loss(read, label, step):
    columns = {label: np.r_[:800, 810:1034] * step, **CHANNELS, "Marker Column": pulses()}
    run = read(as_csv(columns), sfreq=SFREQ)
    assert (run.marks[:2], run.spans("BAD_gap")) == (MARKS, [(800, 10)])


@pytest.mark.parametrize(
    "columns",
    [
        {"channel": np.tile(range(4), 1024), "value": eeg().T.ravel()},
        {"site": np.repeat(NAMES, 1024), "value": eeg().ravel()},
    ],
)
def test_a_table_in_long_form_is_not_one_channel(read, columns):
    with pytest.raises(StudyError, match="stacks its channels"):
        read(as_csv(columns), sfreq=SFREQ)


def test_a_column_of_responses_is_pointed_out(read):
    assert (
        '--markers "response"' in read(as_csv(CHANNELS | {"response": pulses()}), sfreq=250).notes
    )


def test_only_the_eegs_rate_is_taken_from_the_title(read):
    title = (
        "# Accelerometer sample rate = 25\n# Original sampling rate: 1024\n# Sample rate = 256\n"
    )
    assert read(title + as_csv(CHANNELS)).sfreq == 256
    with pytest.raises(StudyError, match="--sfreq"):
        read("# Sample rate = 25\n# Sample rate = 256\n" + as_csv(CHANNELS))


def test_row_numbers_show_dropped_rows(read):
    text = pd.DataFrame(CHANNELS).drop(range(500, 520)).to_csv()
    assert read(text, sfreq=SFREQ).spans("BAD_gap") == [(500, 20)]

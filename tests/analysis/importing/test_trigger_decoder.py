"""Whatever was sent comes back, however the wires carried it."""

from pathlib import Path

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis import StudyError
from analysis.importing.decoding.triggers import Trigger, decode
from analysis.importing.request import Hints, Request
from tests.analysis.importing import files
from tests.analysis.importing.files import MARKS, NAMES, SFREQ, eeg, pulses, table_text

SPACING = 100
codes = st.lists(st.integers(1, 255), min_size=2, max_size=12)
seeds, lengths = st.integers(0, 10_000), st.integers(4, 15)


def decoded(signals, **options):
    request = Request(Path(), Path(), Hints())
    triggers = [
        Trigger(
            label=label,
            read=lambda start, stop, values=values: values[start:stop].astype(float),
            n_samples=len(values),
            sfreq=SFREQ,
            **options,
        )
        for label, values in signals.items()
    ]
    marks = sorted((round(e.onset * SFREQ), e.trial_type) for e in decode(request, triggers))
    return marks, " ".join(request.notes)


def sent(codes, length, offset=50):
    marks = [(offset + SPACING * n, str(code)) for n, code in enumerate(codes)]
    return marks, pulses(SPACING * (len(codes) + 1), marks, length)


@given(st.lists(st.tuples(st.integers(0, 255), st.integers(2, 30)), min_size=1, max_size=20))
def test_a_clean_port_agrees_with_mne(runs):
    values = np.concatenate([np.zeros(9), *(np.full(n, code) for code, n in runs), np.zeros(9)])
    raw = mne.io.RawArray([values], mne.create_info(["STI"], SFREQ, "stim"), verbose="error")
    theirs = mne.find_events(raw, "STI", consecutive=True, verbose="error")
    assert decoded({"STI": values}, style="port")[0] == [(at, str(code)) for at, _, code in theirs]


@given(codes, lengths, seeds, st.sampled_from([0, 0xFF00, 0x9CFF00]))
def test_bits_that_settle_late_make_one_code(codes, length, seed, idle):
    marks, values = sent(codes, length)
    late = np.random.default_rng(seed).integers(0, 256, values.size)
    staggered = values & ~late | np.roll(values, 1) & late
    found, _ = decoded({"Status": staggered | idle}, style="status")
    assert [name for _, name in found] == [name for _, name in marks]
    assert all(ours - at in (0, 1) for (ours, _), (at, _) in zip(found, marks, strict=True))


@given(codes, st.sampled_from(["port", "column"]))
def test_markers_of_one_sample_may_follow_each_other(codes, style):
    marks = [(9 + n, str(code)) for n, code in enumerate(dict.fromkeys(codes))]
    assert decoded({"Marker": pulses(200, marks)}, style=style)[0] == marks


@given(
    codes, lengths, seeds, st.sampled_from([1, 3.3, 5]), st.sampled_from([0, 0.03]), st.booleans()
)
def test_separate_lines_make_the_code(codes, length, seed, volts, noise, with_sum):
    marks, values = sent(codes, length)
    rng = np.random.default_rng(seed)
    lines = {f"STI 00{n + 1}": (values >> n & 1) * volts for n in range(8)}
    lines = {label: line + rng.normal(0, noise, line.size) for label, line in lines.items()}
    assert decoded(lines | ({"STI101": values} if with_sum else {}), style="port")[0] == marks


@given(codes, codes, lengths)
def test_two_ports_never_share_a_name(first, second, length):
    (ones, one), (others, other) = sent([*first, 1, 2], length), sent([*second, 3, 4], length, 80)
    found, _ = decoded({"STI101": one, "STI102": other}, style="port")
    assert [(at, name.removeprefix("STI102/")) for at, name in found] == sorted(ones + others)
    assert {n for at, n in found if at % SPACING == 50}.isdisjoint(
        n for at, n in found if at % SPACING == 80
    )


@given(
    codes,
    lengths,
    st.sampled_from([(-1, "port"), (-1, "column"), (256, "column"), (999, "column")]),
)
def test_an_idle_level_is_no_event(codes, length, wiring):
    idle, style = wiring
    marks, values = sent(codes, length)
    found, notes = decoded({"Marker": np.where(values, values, idle)}, style=style)
    assert found == marks
    assert f"rests at {idle}" in notes


@given(
    seeds,
    st.integers(3, 45),
    st.floats(-2000, 2000),
    st.sampled_from([-860, 0.002, 3.3, 860]),
    st.floats(0.001, 0.05),
)
def test_a_noisy_sensor_gives_one_event_for_each_pulse(seed, length, rest, height, noise):
    marks, values = sent([1] * 6, length)
    values = rest + height * (values + np.random.default_rng(seed).normal(0, noise, values.size))
    found, _ = decoded({"Photodiode": values}, is_generic=False)
    assert found == [(at, "Photodiode") for at, _ in marks]


@given(seeds, st.booleans())
def test_noise_alone_gives_a_note_and_no_event(seed, drifts):
    values = np.random.default_rng(seed).normal(0, 3, 2000)
    found, notes = decoded({"Analog 0": np.round(40 + (values.cumsum() if drifts else values))})
    assert found == []
    assert "Analog 0 gives no event" in notes


@given(st.lists(st.floats(allow_nan=True, width=32), min_size=1, max_size=200), st.booleans())
def test_any_values_give_events_within_the_signal(values, is_port):
    found, _ = decoded({"x": np.array(values)}, style="port" if is_port else "column")
    assert all(0 <= at < len(values) for at, _ in found)


def test_a_tone_on_a_microphone_is_one_event():
    marks, values = sent([1] * 4, 30)
    sound = values * np.sin(np.arange(values.size) * 1.5 + 1) + eeg(values.size)[0] / 5000
    found, _ = decoded({"Mic": sound})
    assert [at for at, _ in found] == pytest.approx([at for at, _ in marks], abs=1)


def test_a_code_beyond_sixteen_bits_and_one_at_the_first_sample():
    marks = [(0, "4"), (50, "100001")]
    assert decoded({"stim": pulses(200, marks)}, style="port")[0] == marks


def test_a_cytons_pins_are_told_apart(read):
    first, second = (pulses(marks=[(at, 1), (at + 400, 1)], length=20) for at in (100, 300))
    columns = {
        "EXG Channel 0": eeg()[0],
        "Digital Channel 0 (D11)": first,
        "Digital Channel 3 (D17)": 1 - second,  # a button that pulls its pin low
        "Marker Channel": first * 0,
    }
    marks = [(100, "D11"), (300, "D17"), (500, "D11"), (700, "D17")]
    assert read(table_text(columns), sfreq=250).marks == marks


def test_a_cytons_accelerometer_in_the_pins_columns_is_no_event(read):
    every_tenth = np.arange(1024) % 10 == 0
    columns = {
        "EXG Channel 0": eeg()[0],
        "Digital Channel 0 (D11)": every_tenth * 1,
        "Digital Channel 1 (D12)": every_tenth * (eeg()[1] % 256).astype(int),
    }
    run = read(table_text(columns), sfreq=250)
    assert run.marks == []
    assert "outside digital mode" in run.notes


def test_one_of_several_columns_with_one_label(read):
    text = table_text([("O1", eeg()[0]), ("Other", pulses() * 0), ("Other", pulses())])
    assert '--markers "Other (column 3)"' in read(text, sfreq=SFREQ).notes
    assert read(text, sfreq=SFREQ, markers=["column 3"]).marks == MARKS


@pytest.mark.parametrize("label", ["cue", "AUX 1"])
def test_markers_under_another_label_are_pointed_out_and_can_be_named(read, label):
    text = table_text({"O1": eeg()[0], label: pulses(length=5)})
    run = read(text, sfreq=SFREQ)
    assert run.marks == []
    assert f'--markers "{label}"' in run.notes
    assert read(text, sfreq=SFREQ, markers=[label.upper()]).marks == MARKS
    with pytest.raises(StudyError, match=f"no signal 'cua' for --markers. Choose among {label}"):
        read(text, sfreq=SFREQ, markers=["cua"])


def test_an_electrodes_input_can_be_named_as_markers(tmp_path, imported):
    signals = np.vstack([eeg()[:3], pulses(marks=[(100, 900)], length=40) + eeg()[3] / 4])
    run = imported(files.write_edf(tmp_path / "a.edf", signals, marks=[]), markers=["O2"])
    assert (run.names, run.marks) == (NAMES[:3], [(100, "O2")])


def test_a_trigger_channel_that_was_taken_for_eeg(tmp_path, imported):
    raw = files.as_raw(np.vstack([eeg(), pulses()]), [*NAMES, "Trigger"]).set_annotations(None)
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    assert imported(tmp_path / "a_raw.fif").marks == MARKS


def test_an_edfs_markers_at_a_rate_of_their_own(tmp_path, imported):
    edf = files.edfio.read_edf(files.write_edf(tmp_path / "a.edf", eeg(), marks=[]))
    marker = files.edfio.EdfSignal(pulses(length=4)[::4] / 1, SFREQ / 4, label="Marker")
    edf.append_signals(marker)
    edf.write(tmp_path / "b.edf")
    assert imported(tmp_path / "b.edf").marks == MARKS


@pytest.mark.parametrize(
    ("values", "cause"), [(pulses() * 0, "no marker was ever set"), (eeg()[1], "changes too often")]
)
def test_a_marker_column_without_events_draws_a_note(read, values, cause):
    run = read(table_text({"O1": eeg()[0], "Trigger": values}), sfreq=SFREQ)
    assert run.marks == []
    assert cause in run.notes

import json
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.amplifiers.interface import Chunk, StreamInfo
from rig.console.server.feed import Feed
from rig.console.server.head import places, spectrum
from rig.console.server.hub import Hub
from rig.console.server.scope import KEPT_S, Scope
from rig.console.server.traces import Traces, View
from rig.console.wire import Message, encode, pack_chunk, read_messages, unpack_chunk
from rig.journal.notes import Dropped, End


def stream_of(sfreq, names=("O1", "Cz"), **more):
    return StreamInfo(device="test", sfreq=sfreq, ch_names=names, origin="simulated", **more)


def scope_with(volts, sfreq, **more):
    scope = Scope(stream_of(sfreq, **more), 50)
    scope.add(Chunk.of(np.array(volts), np.arange(len(volts[0])), 0))
    return scope


def sine(hz, sfreq, seconds=15):
    return np.sin(2 * np.pi * hz * np.arange(seconds * sfreq) / sfreq)


def shown(scope, flat=(), **view):
    traces = Traces(scope, View(**view), flat)
    assert traces.advance()
    return traces.microvolts


@given(st.lists(st.tuples(st.integers(0, 300), st.integers(1, 300)), min_size=1, max_size=8))
def test_the_scope_holds_each_sample_at_its_index_and_no_lost_one(gaps_and_sizes):
    scope, sent, end = Scope(stream_of(10), None), set(), 7
    for gap, size in gaps_and_sizes:
        index = np.arange(end + gap, end := end + gap + size)
        scope.add(Chunk.of(np.array([index, -index], float), index, 0))
        sent |= set(index)
    wanted = range(end - round(10 * KEPT_S), end)
    np.testing.assert_array_equal(
        scope.read([0], wanted[0])[0], [n if n in sent else np.nan for n in wanted]
    )


@given(st.integers(0, 2**32), st.sampled_from([128, 250, 2048]))
def test_traces_do_not_depend_on_how_the_samples_were_packed(seed, sfreq):
    rng = np.random.default_rng(seed)
    volts = rng.normal(0.02, 20e-6, (2, 3 * sfreq))
    scope = Scope(stream_of(sfreq), 50)
    traces = Traces(scope, View(span_s=2, notch=True), ())
    for index in np.split(np.arange(3 * sfreq), np.sort(rng.integers(1, 3 * sfreq, 9))):
        scope.add(Chunk.of(volts[:, index], index, 0))
        traces.advance()
    whole = shown(scope_with(volts, sfreq), span_s=2, notch=True)
    np.testing.assert_allclose(traces.microvolts, whole, atol=1e-3)


def test_traces_are_in_microvolts_without_the_offset_and_the_notch_takes_only_hum():
    scope = scope_with([0.2 + 30e-6 * sine(10, 2048), 40e-6 * sine(50, 2048)], 2048)
    assert shown(scope, high_hz=None).max(axis=1) == pytest.approx([30, 40], rel=0.02)
    assert shown(scope, high_hz=None, notch=True).max(axis=1) == pytest.approx([30, 0], abs=0.6)


def test_thinning_hides_no_spike_and_moves_it_by_less_than_a_column():
    volts = np.zeros((2, 12 * 2048))
    volts[0, -3 * 2048] = 500e-6
    traces = Traces(scope_with(volts, 2048), View(high_hz=None), ())
    traces.advance()
    points = traces.microvolts[0]
    at = traces.end - (points.size - points.argmax()) * traces.per_column / 2
    assert points.max() == pytest.approx(500, rel=0.01)
    assert abs(at - 9 * 2048) < traces.per_column


def test_lost_and_infinite_samples_are_gaps_and_the_trace_goes_on_after_them():
    scope, index = Scope(stream_of(100), 50), np.r_[:700, 800:1000]
    volts = np.array([10e-6 * sine(10, 100)[index]] * 2)
    volts[1, 100] = np.inf
    scope.add(Chunk.of(volts, index, 0))
    gaps = [np.flatnonzero(np.isnan(row)).tolist() for row in shown(scope)]
    assert gaps == [[*range(700, 800)], [100, 101, *range(700, 800)]]


def test_without_a_reference_the_common_hum_goes_but_a_dead_channel_stays_flat():
    volts = [*[1e-3 * sine(50, 256)] * 31, np.full(15 * 256, 0.262)]
    names = tuple(f"A{n}" for n in range(32))
    peaks = shown(scope_with(volts, 256, names=names, unreferenced=True), ["A31"], high_hz=None)
    assert peaks.max(axis=1)[[0, 31]] == pytest.approx([1000 / 32, 0], abs=1)


def test_the_spectrum_gives_a_rhythm_its_true_size_at_the_back_of_the_head():
    scope = scope_with([20e-6 * np.sqrt(2) * sine(10, 500), 1e-3 * sine(20, 500)], 500)
    found = spectrum(scope, None, ())
    assert (found["sites"], found["hz"][np.argmax(found["density"])]) == (["O1"], 10)
    assert found["alpha_uv"] == pytest.approx(20, rel=0.01)
    assert spectrum(scope, "Cz", ())["alpha_uv"] < 0.1


def test_the_head_is_seen_from_above_and_a_numbered_cap_gets_no_invented_places():
    found = places(stream_of(256, ("Fpz", "T7", "photodiode"), not_eeg=("photodiode",)))
    assert found == {"Fpz": pytest.approx([0, 1], abs=0.1), "T7": pytest.approx([-1, 0], abs=0.1)}
    assert places(stream_of(256, tuple(f"C{n}" for n in range(1, 33)))) == {}


@given(st.text(), st.integers(0, 20), st.integers(1, 200))
def test_a_message_arrives_whole_or_not_at_all(text, size, n_cut):
    index = 2**40 + np.arange(size)
    chunk = Chunk.of(np.ones((3, size)) / 3, index, 0.1, markers=2**31 + 5, triggers=7, flags=1)
    data = encode(Message("samples", text, pack_chunk(chunk)))
    [message] = read_messages(BytesIO(data + data[:-n_cut]))
    assert message.body == text
    np.testing.assert_equal(vars(unpack_chunk(message.payload, 3)), vars(chunk))


class TestFeed:
    @pytest.fixture(autouse=True)
    def _connected(self, mocker):
        self.now = mocker.patch("rig.console.server.feed.time.monotonic", return_value=100.0)
        self.hub, self.n_sent = Hub("simulated", Path()), 0
        self.hub.take(Message("source", {"stream": stream_of(100).model_dump(), "mains_hz": 50}))
        self.feed = Feed(self.hub)
        self.feed.view = View()

    def frames(self, n_packets, draws=True):
        """What a page is sent while packets of 40 ms arrive."""
        sent = []
        for _ in range(n_packets):
            self.n_sent += 4
            self.now.return_value += 0.04
            chunk = Chunk.of(np.ones((2, 4)), np.arange(-4, 0) + self.n_sent, self.n_sent / 100)
            about = {"wall_ahead_s": 0, "poor_contact": [], "why_silent": None}
            self.hub.take(Message("samples", about, pack_chunk(chunk)))
            self.feed.has_drawn |= draws
            sent += [one for one in self.feed.messages() if isinstance(one, bytes)]
        return [json.loads(one[4:][: int.from_bytes(one[:4], "little")]) for one in sent]

    def test_a_slow_page_gets_the_newest_picture_and_no_backlog(self):
        assert len(self.frames(50, draws=False)) == 1
        assert [one["arrived_s"] for one in self.frames(1)] == [2.04]

    def test_the_traces_give_way_to_a_stimulus_that_drops_frames(self):
        def drop(*times_s):
            for time_s in times_s:
                note = Dropped(time_s=time_s, n_frames=1, seconds=0.016, idle=False)
                self.hub.take(Message("note", note.model_dump_json()))

        drop(0, 10, 20, 21)
        assert len(self.frames(24)) == 24
        drop(22)
        assert len(self.frames(24)) == 4
        self.hub.take(Message("note", End(time_s=30).model_dump_json()))
        assert len(self.frames(24)) == 24

"""Each client against bytes written out from the vendors' descriptions, not by our simulators."""

import json
import logging
import socket
import ssl
import threading
import tracemalloc
from contextlib import closing, contextmanager, suppress

import numpy as np
import pytest
import trustme
from hypothesis import given
from hypothesis import strategies as st
from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve

from drivers import DeviceError
from drivers.amplifiers.biosemi import decode, find_width
from drivers.amplifiers.interface import FOREIGN_MARKER, Flag
from drivers.amplifiers.transport.cortex import Cortex
from drivers.amplifiers.transport.framing import Framing
from tests.support.vendors import CREDENTIALS, collect, create, read_from, scripted_server

hexa = bytes.fromhex

# Three samples of two channels and Status.
BIOSEMI = hexa("200000 e0ffff 00ff98  ffff7f 000080 2aff98  010000 000100 2affc8")
SCAN_INFO = b"DATA" + hexa(
    "0001 0003 0000001c  1c000000 02000000 01000000 02000000 f4010000 02000000 0000003f"
)
CURRY_INFO = b"DATA" + hexa(
    "0001 0002 00000000 00000018 00000018  18000000 02000000 fa000000 04000000 00000000 00000000"
)


def scan_request(code, request):
    return b"CTRL" + bytes([0, code, 0, request, 0, 0, 0, 0])


def curry_request(request):
    return b"CTRL" + bytes([0, 2, 0, request]) + bytes(12)


def curry_channels(*channels):
    records = (
        bytes(4) + label.encode("utf-16-le").ljust(80, b"\0") + bytes([kind]) + bytes(59)
        for label, kind in channels
    )
    return b"DATA" + hexa("0001 0004 00000000 00000120 00000120") + b"".join(records)


def curry_block(first_hex, values_hex):
    return b"DATA" + hexa(f"0002 0001 {first_hex} 00000010 00000010 {values_hex}")


def actiview(rate=384):
    """Triggers that change at two samples in three would not look like Status."""
    packet = b"".join(BIOSEMI[9 * n : 9 * n + 6] + BIOSEMI[6:9] for n in (0, 1, 2))
    packets = [BIOSEMI, *[packet] * round(rate * 0.6)]
    return scripted_server([(3 * n / rate, packet) for n, packet in enumerate(packets)])


def test_biosemi():
    with actiview() as (port, heard):
        table = {"kind": "biosemi", "port": port, "sfreq": 384, "channels": ["O1", "O2"]}
        _, chunk = read_from(table, 3)
    microvolts = [[1, 262143.96875, 1 / 32], [-1, -262144, 8]]
    assert chunk.volts[:, :3] * 1e6 == pytest.approx(np.array(microvolts))
    assert chunk.triggers[:3].tolist() == [0xFF00, 0xFF2A, 0xFF2A]
    assert chunk.flags[:3].tolist() == [0, 0, Flag.REFERENCE_OFF | Flag.BATTERY_LOW]
    assert not heard


@pytest.mark.parametrize(
    ("sfreq", "n_channels", "message"),
    [
        (384, 3, "sends 2 channels and Status, but the rig file names 3"),
        (
            192,
            5,
            "sends 2 channels and Status, but the rig file names 5",
        ),  # the same bytes a second
        (768, 2, "Hz, but the rig file says 768"),
    ],
)
def test_a_wrong_biosemi_layout_is_detected(sfreq, n_channels, message):
    with actiview() as (port, _), pytest.raises(DeviceError, match=message):
        read_from(
            {
                "kind": "biosemi",
                "port": port,
                "sfreq": sfreq,
                "channels": list("abcde")[:n_channels],
            },
            1,
        )


@given(st.lists(st.integers(-(2**23), 2**23 - 1)), st.binary(max_size=2))
def test_any_biosemi_words_decode(words, rest):
    data = b"".join(word.to_bytes(3, "little", signed=True) for word in words)
    assert decode(data + rest).tolist() == words


@given(st.integers(1, 280), st.integers(1, 280), st.integers(0, 999), st.booleans())
def test_the_width_is_found_among_offsets_and_dead_channels(n_channels, claimed, seed, offsets):
    rng = np.random.default_rng(seed)
    counts = rng.normal(0, 300, (600, n_channels)) + offsets * rng.normal(0, 3e5, n_channels)
    counts[:, 1:][:, rng.random(n_channels - 1) < 0.2] = -(2**23)
    status = 0x98FF00 - 2**24 + np.arange(600) // 50
    words = np.column_stack([counts, status]).astype(np.int32).ravel()
    assert find_width(words, claimed + 1) == n_channels + 1
    assert find_width(counts[:, 0].astype(np.int32), claimed + 1) is None


@pytest.mark.parametrize(
    "block",
    [
        "0002 0001 0000000c  0200 feff 00ff  ff7f 0080 c8ff",
        "0002 0002 00000018  02000000 feffffff 00ff0000  ff7f0000 0080ffff c8ff0000",
    ],
)
def test_scan_4(block):
    among_the_data = scan_request(2, 1) + b"FILE" + hexa("0001 0001 00000002 abcd")
    script = [
        (scan_request(3, 5), SCAN_INFO),
        (scan_request(3, 3), among_the_data + b"DATA" + hexa(block)),
    ]
    with scripted_server(script) as (port, heard):
        info, chunk = read_from({"kind": "neuroscan", "port": port}, 2)
    assert (info.sfreq, info.ch_names) == (500, ("Ch1", "Ch2"))
    assert chunk.volts * 1e6 == pytest.approx(np.array([[1, 16383.5], [-1, -16384]]))
    assert chunk.triggers.tolist() == [0, 200]
    order = [(3, 5), (3, 3), (3, 4), (1, 2)]
    assert heard == b"".join(scan_request(*request) for request in order)


def test_an_idle_scan_4_is_started_and_stopped_again():
    block = b"DATA" + hexa("0002 0001 00000006  0200 feff 00ff")
    script = [(scan_request(3, 5), SCAN_INFO), (scan_request(2, 1), block)]
    with scripted_server(script) as (port, heard):
        assert read_from({"kind": "neuroscan", "port": port}, 1)[1].index.size == 1
    order = [(3, 5), (3, 3), (2, 1), (3, 3), (3, 4), (2, 2), (1, 2)]
    assert heard == b"".join(scan_request(*request) for request in order)


def curry(channels, stream):
    return scripted_server(
        [(curry_request(6), CURRY_INFO), (curry_request(3), channels), (curry_request(8), stream)]
    )


def test_curry_with_a_trigger_channel_a_wrap_and_a_gap():
    stream = curry_block("fffffffe", "0000803f 00007f47  000020c0 00057f47")
    stream += curry_block("00000003", "0000c07f 00007f47  00002041 00007f47")
    with curry(curry_channels(("Oz", 0), ("Trg", 3)), stream) as (port, heard):
        info, chunk = read_from({"kind": "curry", "port": port}, 4)
    assert (info.sfreq, info.ch_names) == (250, ("Oz",))
    assert chunk.volts[0] * 1e6 == pytest.approx([1, -2.5, 0, 10])
    assert chunk.index.tolist() == [0, 1, 5, 6]
    assert chunk.triggers.tolist() == [0, 5, 0, 0]
    assert chunk.flags.tolist() == [0, 0, Flag.INTERPOLATED, 0]  # it was NaN
    assert heard == b"".join(map(curry_request, (1, 4, 6, 3, 8, 9)))


def test_curry_events_before_and_after_their_samples():
    events = b"DATA" + hexa("0003 0003 00000000 00000430 00000430")
    events += hexa("07000000 65000000") + bytes(528) + hexa("09000000 66000000") + bytes(528)
    stream = curry_block("00000064", "00" * 16) + events + curry_block("00000066", "00" * 16)
    with curry(curry_channels(("Oz", 0), ("VEOG", 1)), stream) as (port, _):
        info, chunk = read_from({"kind": "curry", "port": port}, 4)
    assert (chunk.triggers.tolist(), info.not_eeg) == ([0, 7, 9, 0], ("VEOG",))


def test_curry_compressed_is_refused_from_the_reader_thread():
    stream = b"DATA" + hexa("0002 0002 00000000 00000001 00000010 ff")
    with (
        curry(curry_channels(("Oz", 0), ("Cz", 0)), stream) as (port, _),
        pytest.raises(DeviceError, match="Set NetStreaming to uncompressed"),
    ):
        read_from({"kind": "curry", "port": port}, 1)


@pytest.mark.parametrize("kind", ["neuroscan", "curry"])
def test_an_absurd_length_is_refused_without_allocating_it(kind):
    tracemalloc.start()
    with (
        scripted_server([(b"CTRL", b"DATA" + hexa("0001 0003") + b"\xff" * 12)]) as (port, _),
        pytest.raises(DeviceError, match="4,294,967,295 bytes, which cannot be right"),
    ):
        read_from({"kind": kind, "port": port}, 1)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 2**22


@given(st.booleans(), st.lists(st.binary(max_size=30)), st.sets(st.integers(0, 200)))
def test_messages_split_at_any_byte(indexed, bodies, cuts):
    framing, received, taken = Framing(indexed=indexed), bytearray(), []
    content = b"".join(framing.pack((b"DATA", 2, 1), body) for body in bodies)
    for start, stop in zip([0, *sorted(cuts)], [*sorted(cuts), None], strict=True):
        received += content[start:stop]
        taken += [message.body for message in framing.take(received)]
    assert taken == bodies


@given(st.booleans(), st.sampled_from([b"", b"DATA"]), st.binary(max_size=80))
def test_junk_is_refused_or_awaited_and_never_misread(indexed, start, junk):
    received = bytearray(start + junk)
    with suppress(DeviceError):
        taken = sum(
            (20 if indexed else 12) + len(one.body)
            for one in Framing(indexed=indexed).take(received)
        )
        assert taken + len(received) == len(start + junk)


CORTEX = {
    "hasAccessRight": '"result": {"accessGranted": true}',
    "authorize": '"result": {"cortexToken": "the-token"}',
    "queryHeadsets": """"result": [
        {"id": "EPOCPLUS-3B9AXXXX", "status": "connected", "settings": {"eegRate": 128}}
    ]""",
    "createSession": '"result": {"id": "s1", "status": "activated"}',
    "syncWithHeadsetClock": '"error": {"code": -32601, "message": "Method not found."}',
    "subscribe": """"result": {"failure": [], "success": [
        {"streamName": "dev", "cols": [
            "Battery", "Signal", ["O2", "O1", "OVERALL"], "BatteryPercent"]},
        {"streamName": "eeg", "cols": [
            "COUNTER", "INTERPOLATED", "O2", "O1", "RAW_CQ", "MARKER_HARDWARE", "MARKERS"]}
    ]}""",
    "updateSession": '"result": {}',
}  # fmt: skip
SAMPLES = [
    '{"dev": [0, 1.0, [4, 1, 20], 5], "sid": "s1", "time": 1559900743.3}',
    '{"eeg": [126, 0, 4200.5, 4100.0, 0.0, 0, []], "sid": "s1", "time": 1559900743.3}',
    '{"eeg": [127, 1, 4201.0, 4101.0, 0.0, 1, []], "sid": "s1", "time": 1559900743.3}',
    '{"eeg": [2, 0, 4202.0, 4102.0, 0.0, 0, [{"label": "x", "value": 5}]], "time": 1559900743.3}',
    *(f'{{"eeg": [{n % 128}, 0, 0, 0, 0, 0, []], "time": 1559900743.3}}' for n in range(3, 140)),
]


@contextmanager
def cortex(folder, samples=SAMPLES, **changed):
    answers, heard, authority = CORTEX | changed, [], trustme.CA()
    authority.cert_pem.write_to_path(folder / "rootCA.pem")
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("localhost").configure_cert(tls)

    def talk(client):
        with suppress(ConnectionClosed):
            for text in client:
                heard.append(request := json.loads(text))
                answer = answers[request["method"]]
                answer = answer.pop(0) if isinstance(answer, list) else answer
                client.send(f'{{"jsonrpc": "2.0", "id": {request["id"]}, {answer}}}')
                for sample in samples * (request["method"] == "subscribe"):
                    client.send(sample)

    with serve(talk, "127.0.0.1", 0, ssl=tls, logger=logging.Logger("mute", 99)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        port = server.socket.getsockname()[1]
        yield {"kind": "emotiv", "port": port, "certificate": folder / "rootCA.pem"}, heard


def test_cortex(tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    quota = ['"error": {"code": -32019, "message": "No session left."}', CORTEX["createSession"]]
    with cortex(tmp_path, createSession=quota) as (table, heard):
        amplifier = create(table)
        info = amplifier.prepare()
        amplifier.start()
        chunk = collect(amplifier, 3)
        amplifier.release()
    assert (info.device, info.sfreq, info.ch_names, info.delay_s) == (
        "EPOCPLUS",
        128,
        ("O2", "O1"),
        0,
    )
    assert chunk.volts[:, :3] * 1e6 == pytest.approx(
        np.array([[4200.5, 4201, 4202], [4100, 4101, 4102]])
    )
    assert chunk.index[:3].tolist() == [0, 1, 4]
    assert chunk.triggers[:3].tolist() == [0, 1, 0]
    assert chunk.markers[:3].tolist() == [0, 0, FOREIGN_MARKER + 5]
    assert (chunk.flags[:3] & ~Flag.BREAK).tolist() == [8, 8 | Flag.INTERPOLATED, 8]
    assert amplifier.health().poor_contact == ("O1",)
    assert [one["params"]["debit"] for one in heard if one["method"] == "authorize"] == [0, 1]
    assert heard[-1]["params"] == {"cortexToken": "the-token", "session": "s1", "status": "close"}
    assert "createRecord" not in str(heard)
    assert "the-client-secret" not in caplog.text


@pytest.mark.real_data
def test_the_first_epocs_counter_of_129_values_loses_nothing(tmp_path, data):
    file = data / "vendor-files/emotiv-testbench.csv"
    counts = np.loadtxt(file, int, delimiter=",", skiprows=1, usecols=0, max_rows=400)
    samples = [f'{{"eeg": [{n}, 0, 0, 0, 0, 0, []], "time": 1559900743.3}}' for n in counts]
    with cortex(tmp_path, samples[:200] + samples[203:]) as (table, _):
        _, chunk = read_from(table, 397)
    assert counts.max() == 128
    assert chunk.index.tolist() == [*range(200), *range(203, 400)]
    assert not (chunk.flags & Flag.RESTARTED).any()


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        (
            {"authorize": '"error": {"code": -32002, "message": "Bad the-client-secret"}'},
            "paid Emotiv licence",
        ),
        (
            {"subscribe": '"result": {"failure": [{"streamName": "eeg", "code": -32016}]}'},
            "paid Emotiv licence",
        ),
        (
            dict.fromkeys(
                ["hasAccessRight", "requestAccess"], '"result": {"accessGranted": false}'
            ),
            "your approval",
        ),
        ({"queryHeadsets": '"result": [{"name": 1}]'}, "not Cortex's"),
        ({"authorize": f'"result": "{"x" * 2**21}"'}, "cannot be right"),
    ],
)
def test_cortex_refusals(tmp_path, changed, message):
    with (
        cortex(tmp_path, **changed) as (table, _),
        pytest.raises(DeviceError, match=message) as refused,
    ):
        read_from(table, 1)
    assert not any(secret in str(refused.value) for secret in CREDENTIALS.values())


def test_the_handshake_never_hangs(tmp_path):
    """With a threaded TLS client, about one in twenty did."""
    with cortex(tmp_path) as (table, _):
        for _ in range(100):
            with closing(Cortex(table["port"], table["certificate"], [])) as service:
                assert service.call("hasAccessRight") == {"accessGranted": True}


def test_no_secret_goes_to_a_server_that_is_not_trusted(tmp_path, monkeypatch):
    with cortex(tmp_path) as (table, heard):
        with pytest.raises(DeviceError, match="certificate is not trusted"):
            read_from(table | {"certificate": None}, 1)
        monkeypatch.delenv("EMOTIV_CLIENT_SECRET")
        with pytest.raises(DeviceError, match="EMOTIV_CLIENT_SECRET in the environment"):
            read_from(table, 1)
    assert heard == []


@pytest.mark.parametrize(
    ("table", "remedy"),
    [
        ({"kind": "biosemi", "sfreq": 512, "channels": ["Oz"]}, "Press Start in ActiView"),
        ({"kind": "neuroscan"}, "Start the server in Acquire"),
        ({"kind": "curry"}, "Enable NetStreaming"),
        ({"kind": "emotiv"}, "Start the Emotiv Launcher"),
    ],
)
def test_a_refused_connection_names_the_remedy(table, remedy):
    with socket.socket() as ours:  # bound, so that the port is nobody else's, but not listening
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(DeviceError, match=remedy):
            read_from(table | {"port": ours.getsockname()[1]}, 1)

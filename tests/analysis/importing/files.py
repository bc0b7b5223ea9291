"""Small files in each format. Where no library writes one, it follows the format's description."""

import struct

import edfio
import mne
import numpy as np
from scipy.io import savemat
from scipy.signal import lfilter

SFREQ = 256
NAMES = ["Fp1", "Cz", "O1", "O2"]
MARKS = [(100, "7"), (700, "202")]
SURNAME = "Quixote"


def eeg(n_samples=1024, n_channels=4, seed=0):
    """Microvolts, in steps that every format can hold."""
    white = np.random.default_rng(seed).normal(0, 6, (n_channels, n_samples))
    return np.round(lfilter([1], [1, -0.9], white) * 4) / 4


def pulses(n_samples=1024, marks=MARKS, length=1):
    codes = np.zeros(n_samples, dtype=np.int64)
    for sample, name in marks:
        codes[sample : sample + length] = int(name)
    return codes


def write_bdf(path, microvolts, status=None, names=NAMES):
    status = pulses(microvolts.shape[1], length=3) | 0x90FF00 if status is None else status
    digital = (-(2**23), 2**23 - 1)
    signals = [
        edfio.BdfSignal(row, SFREQ, label=name, physical_dimension="uV", physical_range=(-9e3, 9e3))
        for name, row in zip(names, microvolts, strict=True)
    ]
    signed = ((status ^ 2**23) - 2**23).astype(float)
    signals.append(edfio.BdfSignal(signed, SFREQ, label="Status", physical_range=digital))
    edfio.Bdf(signals, patient=edfio.Patient(name=SURNAME)).write(path)
    return path


def write_edf(path, microvolts, names=NAMES, others=None, marks=MARKS):
    signals = [
        edfio.EdfSignal(row, SFREQ, label=name, physical_dimension="uV")
        for name, row in zip(names, microvolts, strict=True)
    ]
    signals += [
        edfio.EdfSignal(np.asarray(row, float), SFREQ, label=name, physical_range=(-32768, 32767))
        for name, row in (others or {}).items()
    ]
    annotations = [edfio.EdfAnnotation(sample / SFREQ, None, name) for sample, name in marks]
    edfio.Edf(signals, annotations=annotations, patient=edfio.Patient(name=SURNAME)).write(path)
    return path


def write_cnt(path, microvolts, bits=16, names=NAMES, run=1, declared=0, offset=0):
    """`run` samples of one channel come before those of the next."""
    n_channels, width = len(microvolts), bits // 8
    step = 0.25 if bits == 16 else 2**-7
    counts = np.round((microvolts + offset) / step).astype(f"<i{width}")
    samples = counts.reshape(n_channels, -1, run).transpose(1, 0, 2).tobytes()
    setup, start = bytearray(900), 900 + 75 * n_channels
    setup[:11], setup[121:128] = b"Version 3.0", SURNAME.encode()
    struct.pack_into("<H4xH", setup, 370, n_channels, SFREQ)
    struct.pack_into("<i", setup, 864, declared)
    struct.pack_into("<I4xi", setup, 886, start + len(samples), run * width if run > 1 else 1)
    for number, name in enumerate(names):
        place = struct.pack("<ff", np.cos(number), np.sin(number))
        setup += struct.pack("<10s9x8s20xh10xf8xf", name.encode(), place, 0, 204.8, step)
    events = b"".join(
        struct.pack("<HBBI11x", int(name), 0, 0, start + (sample + 1) * n_channels * width)
        for sample, name in MARKS
    )
    path.write_bytes(setup + samples + struct.pack("<Bii", 2, len(events), 0) + events)
    return path


def write_curry(path, microvolts, text=False):
    """With a Trigger channel in a group of its own. `path` ends in .dat or .cdt."""

    def section(name, lines, kind=""):
        return "\r\n".join([f"{name} START{kind}", *lines, f"{name} END{kind}", ""])

    def listed(name, lines):
        return section(name, [f"ListNrRows = {len(lines)}"]) + section(name, lines, "_LIST")

    n_channels, n_samples = microvolts.shape
    general = {
        "DataFormat": "ASCII" if text else "FLOAT" if path.suffix == ".dat" else 6,
        "DataSampOrder": "SAMP",
        "Comments": SURNAME,
        "NumSamples": n_samples,
        "NumChannels": n_channels + 1,
        "NumTrials": 1,
        "SampleFreqHz": SFREQ,
        "SampleTimeUsec": 1e6 / SFREQ,
    }
    parameters = section("DATA_PARAMETERS", [f"  {key} = {general[key]}" for key in general])
    labels = ""
    for group, names in (("", NAMES), ("_OTHERS", ["Trigger"])):
        device = ["DataUnit = uV", f"NumChanThisGroup = {len(names)}"]
        parameters += section(f"DEVICE_PARAMETERS{group}", device)
        labels += listed(f"LABELS{group}", names)
    rows = [f"{at}\t0\t{name}\t-1\t{at}\t{at}\t0\t0\t0\t0\t0" for at, name in MARKS]
    events = listed("NUMBER_LIST", rows) + listed("REMARK_LIST", [""] * len(rows))
    parts = {".dap": parameters, ".rs3": labels, ".cef": events}
    if path.suffix == ".cdt":
        parts = {".cdt.dpa": parameters + labels, ".cdt.cef": events}
    for suffix, content in parts.items():
        path.with_suffix(suffix).write_bytes(content.encode("utf-8-sig"))
    frames = np.vstack([microvolts, pulses(n_samples) + 0xFF00]).T
    np.savetxt(path, frames) if text else frames.astype("<f4").tofile(path)
    return path


def write_gdf(path, microvolts, version=2, unit="uV"):
    n, n_samples = microvolts.shape
    per_record, scale = 128, {"uV": 1, "mV": 1e-3}[unit]
    fixed = bytearray(256)
    fixed[:15] = b"GDF 2.10" + SURNAME.encode() if version == 2 else b"GDF 1.25" + SURNAME.encode()
    struct.pack_into("<qIII", fixed, 236, n_samples // per_record, per_record, SFREQ, n)
    if version == 2:
        struct.pack_into("<H", fixed, 184, n + 1)
        units = bytes(6 * n) + struct.pack("<H", {"uV": 4275, "mV": 4274}[unit]) * n
    else:
        struct.pack_into("<16sq", fixed, 168, b"2020010112000000", 256 * (n + 1))
        units = unit.encode().ljust(8) * n
    digital = "<d" if version == 2 else "<q"
    fields = [("<d", -8000 * scale), ("<d", 8000 * scale), (digital, -32000), (digital, 32000)]
    described = b"".join(name.encode().ljust(16) for name in NAMES) + bytes(80 * n) + units
    described += b"".join(struct.pack(kind, value) * n for kind, value in fields) + bytes(80 * n)
    described += struct.pack("<I", per_record) * n + struct.pack("<I", 3) * n + bytes(32 * n)
    records = (microvolts * 4).astype("<i2").reshape(n, -1, per_record).transpose(1, 0, 2)
    if version == 2:
        table = b"\1" + len(MARKS).to_bytes(3, "little") + struct.pack("<f", SFREQ)
    else:
        table = b"\1" + SFREQ.to_bytes(3, "little") + struct.pack("<I", len(MARKS))
    table += b"".join(struct.pack("<I", sample + 1) for sample, _ in MARKS)
    table += b"".join(struct.pack("<H", int(name)) for _, name in MARKS)
    path.write_bytes(fixed + described + records.tobytes() + table)
    return path


def write_brainvision(path, microvolts, unit="µV", resolution=0.25):
    """As Recorder does: 16 bits, in Windows' code page."""
    common = ["[Common Infos]", "Codepage=ANSI", f"DataFile={path.stem}.eeg"]
    header = ["Brain Vision Data Exchange Header File Version 1.0", *common]
    header += [f"MarkerFile={path.stem}.vmrk", "DataFormat=BINARY", "DataOrientation=MULTIPLEXED"]
    header += [f"NumberOfChannels={len(NAMES)}", f"SamplingInterval={1e6 / SFREQ}"]
    header += ["[Binary Infos]", "BinaryFormat=INT_16", "[Channel Infos]"]
    header += [f"Ch{n}={name},,{resolution},{unit}" for n, name in enumerate(NAMES, 1)]
    markers = ["Brain Vision Data Exchange Marker File, Version 1.0", *common, "[Marker Infos]"]
    markers += [f"Mk{n}=Stimulus,S{name:>3},{at + 1},1,0" for n, (at, name) in enumerate(MARKS, 1)]
    path.write_bytes("\r\n".join([*header, "[Comment]", SURNAME]).encode("cp1252"))
    path.with_suffix(".vmrk").write_bytes("\r\n".join(markers).encode("cp1252"))
    (microvolts.T * 4).astype("<i2").tofile(path.with_suffix(".eeg"))
    return path


def as_raw(microvolts, names=NAMES, types="eeg", first_samp=0):
    info = mne.create_info(list(names), SFREQ, types)
    raw = mne.io.RawArray(microvolts * 1e-6, info, first_samp, verbose="error")
    onsets_s, texts = [sample / SFREQ for sample, _ in MARKS], [name for _, name in MARKS]
    return raw.set_annotations(mne.Annotations(onsets_s, 0, texts))


def write_fif(path, microvolts):
    raw = as_raw(microvolts, first_samp=5000)
    raw.info["subject_info"] = {"last_name": SURNAME}
    raw.save(path, verbose="error")
    return path


def write_set(path, microvolts):
    mne.export.export_raw(path, as_raw(microvolts), verbose="error")
    return path


def write_set_and_fdt(path, microvolts, **changes):
    microvolts.T.astype("<f4").tofile(path.with_suffix(".fdt"))
    return write_packed_set(path, microvolts, data=path.with_suffix(".fdt").name, **changes)


def write_packed_set(path, microvolts, trials=1, **changes):
    """As MATLAB saves by default."""
    fields = {
        "subject": SURNAME,
        "times": np.arange(microvolts.shape[1]) * 1000 / SFREQ,
        "data": microvolts.astype("f4"),
        "nbchan": len(microvolts),
        "pnts": microvolts.shape[1] // trials,
        "trials": trials,
        "srate": float(SFREQ),
        "chanlocs": np.array([(name,) for name in NAMES], [("labels", "O")]),
        "event": np.array([(n, at + 1.0) for at, n in MARKS], [("type", "O"), ("latency", "O")]),
    }
    savemat(path, {"EEG": fields | changes}, appendmat=False, do_compression=True)
    return path


def xdf_stream(
    number, name, kind, stamps_s, values, sfreq=0, labels=(), unit="", offset_s=0.0, counted=None
):
    """`values` has a row, or a text, for each sample. `offset_s` leads to the recorder's clock."""

    def chunk(tag, content):
        return b"\4" + struct.pack("<IHI", len(content) + 6, tag, number) + content

    is_text = isinstance(values[0], str)
    channels = "".join(f"<channel><label>{n}</label><unit>{unit}</unit></channel>" for n in labels)
    header = (
        f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{sfreq}</nominal_srate>"
        f"<channel_count>{1 if is_text else len(values[0])}</channel_count>"
        f"<channel_format>{'string' if is_text else 'float32'}</channel_format>"
        f"<desc><subject>{SURNAME}</subject><channels>{channels}</channels></desc></info>"
    )
    samples = [
        struct.pack("<Bd", 8, stamp_s - offset_s)
        + (bytes([1, len(value)]) + value.encode() if is_text else value.astype("<f4").tobytes())
        for stamp_s, value in zip(stamps_s, values, strict=True)
    ]
    parts = (samples[start : start + 200] for start in range(0, len(samples), 200))
    return [
        chunk(2, header.encode()),
        chunk(4, struct.pack("<dd", stamps_s[0] - offset_s, offset_s)),
        *(chunk(3, bytes([1, len(part)]) + b"".join(part)) for part in parts),
        chunk(6, b"<info><sample_count>%d</sample_count></info>" % (counted or len(values))),
    ]


def join_xdf(path, *streams):
    version = b"<info><version>1.0</version></info>"
    chunks = [chunk for stream in streams for chunk in stream[:-1]] + [s[-1] for s in streams]
    path.write_bytes(b"XDF:" + bytes([1, len(version) + 2, 1, 0]) + version + b"".join(chunks))
    return path


def write_xdf(path, microvolts):
    stamps_s = 5000 + np.arange(microvolts.shape[1]) / SFREQ
    at_s, names = [stamps_s[sample] for sample, _ in MARKS], [name for _, name in MARKS]
    return join_xdf(
        path,
        xdf_stream(1, "Mouse", "Position", stamps_s[:9], microvolts.T[:9, :2], SFREQ),
        xdf_stream(2, "Cues", "Markers", at_s, names, offset_s=1234.5),
        xdf_stream(3, "Amp", "EEG", stamps_s, microvolts.T / 1e3, SFREQ, NAMES, "millivolts"),
    )


def table_text(columns, top=(), delimiter=",", header=True):
    """`columns` maps labels to values, or lists such pairs."""
    labels, values = zip(*(columns.items() if isinstance(columns, dict) else columns), strict=True)
    rows = [labels] * header + list(zip(*values, strict=True))
    return "".join(f"{line}\n" for line in [*top, *(delimiter.join(map(str, r)) for r in rows)])


def plain_columns(microvolts):
    n_samples = microvolts.shape[1]
    stamps_s = np.round(1.7e9 + np.arange(n_samples) / SFREQ, 3)
    channels = dict(zip(NAMES, microvolts, strict=True))
    return {
        "timestamps": stamps_s,
        **channels,
        "Right AUX": -microvolts[0],
        "Marker0": pulses(n_samples),
    }


def write_table(path, microvolts):
    path.write_text(table_text(plain_columns(microvolts), [f"# {SURNAME}"]))
    return path

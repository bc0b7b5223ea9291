"""The formats that MNE reads for us. Their makers' libraries write them where there is one."""

import datetime
import importlib.util
import struct

import mffpy
import numpy as np
import pytest
from antio.libeep import pyeep
from mffpy.bin_writer import BinWriter

from analysis import StudyError, import_manifest
from analysis.importing import source
from tests.analysis.importing.files import MARKS, NAMES, SFREQ, SURNAME, eeg, pulses
from tests.support.outcome import snapshot

COUNTS = (eeg() * 4).astype(int)


def egi(folder, is_scaled=False):
    header = struct.pack(
        ">i6hi5hih", 2 if is_scaled else 4, 2020, 1, 1, 0, 0, 0, 0, SFREQ, 4, 1,
        *((12, 1024) if is_scaled else (0, 0)), 1024, 2,
    )  # fmt: skip
    lines = [pulses(marks=[(at, 1)], length=3) for at, _ in MARKS]
    frames = np.vstack([COUNTS if is_scaled else eeg(), *lines]).T
    content = frames.astype(">i2" if is_scaled else ">f4").tobytes()
    (folder / "a.raw").write_bytes(header + b"DIN1stm+" + content)
    return folder / "a.raw"


def mff(folder):
    began = datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC)
    writer, samples = mffpy.Writer(str(folder / "a.mff")), BinWriter(SFREQ)
    writer.addxml("fileInfo", recordTime=began)
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    samples.add_block(eeg(n_channels=33).astype("f4"))
    writer.addbin(samples)
    events = [
        {"beginTime": began + datetime.timedelta(seconds=at / SFREQ), "duration": 1, "code": name}
        for at, name in [(100, "DIN1"), (700, "stm+")]
    ]
    writer.addxml("eventTrack", name="Cues", trackType="STIM", events=events)
    writer.write()
    return folder / "a.mff"


def ant(folder, unit="uV"):
    channels = pyeep.create_channel_info()
    for name in NAMES:
        pyeep.add_channel(channels, name, "CPz", unit)
    handle = pyeep.write_cnt(str(folder / "a.cnt"), SFREQ, channels, 0)
    pyeep.add_samples(handle, (eeg().T * (1000 if unit == "nV" else 1)).ravel().tolist(), 4)
    pyeep.close(handle)
    return folder / "a.cnt"


def nihon(folder):
    header = bytearray(0x17FE)
    header[:16] = header[0x81:0x91] = b"EEG-1100A V01.00"
    struct.pack_into("<BI", header, 0x91, 1, 0x400)
    struct.pack_into("<BI", header, 0x411, 1, 0x17FE)
    block = struct.pack("<B25xHI6xB", 1, SFREQ, 40, 4)
    block += b"".join(struct.pack("<B9x", electrode) for electrode in (0, 17, 8, 9))
    frames = np.vstack([np.round(eeg() * 32768 / 3200), np.zeros(1024)]).T + 32768
    (folder / "a.EEG").write_bytes(header + block + frames.astype("<u2").tobytes())
    return folder / "a.EEG"


def persyst(folder):
    lines = ["[FileInfo]", r"File=C:\old.dat", "FileType=Interleaved", f"SamplingRate={SFREQ}"]
    lines += ["HeaderLength=0", "Calibration=0.25", "WaveformCount=4", "DataType=0"]
    lines += ["[ChannelMap]", *sorted(f"{name}-Ref={n}" for n, name in enumerate(NAMES, 1))]
    lines += ["[Patient]", f"Last={SURNAME}", "[SampleTimes]", "0=100", "256=101", "512=160"]
    lines += ["[Comments]", *(f"{at / SFREQ},0,0,100,{name}" for at, name in MARKS)]
    (folder / "a.lay").write_text("\n".join(lines))
    COUNTS.T.astype("<i2").tofile(folder / "a.dat")
    return folder / "a.dat"


def bci2000(folder):
    lines = [
        "BCI2000V= 1.1 HeaderLen= 600 SourceCh= 4 StatevectorLen= 1 DataFormat= int16",
        "[ State Vector Definition ]",
        "StimulusCode 8 0 0 0",
        "[ Parameter Definition ]",
        f"Source int SamplingRate= {SFREQ}Hz // rate",
        f"Source list ChannelNames= 4 {' '.join(NAMES)} // names",
        "Source floatlist SourceChGain= 4 0.25 0.25muV 0.00025mV 0.25 1 % % // to muV",
        "Source floatlist SourceChOffset= 4 9 9 9 9 0 % % // in counts",
    ]
    frames = np.zeros(1024, [("eeg", "<i2", 4), ("state", "u1")])
    frames["eeg"], frames["state"] = COUNTS.T + 9, pulses(length=8)
    (folder / "a.dat").write_bytes(
        "\r\n".join(lines).ljust(598).encode() + b"\r\n" + frames.tobytes()
    )
    return folder / "a.dat"


def nicolet(folder):
    fields = {"start_ts": "2020-01-01 00:00:00.000", "num_samples": 1024, "sample_freq": SFREQ}
    fields |= {"conversion_factor": 0.25, "num_channels": 4, "elec_names": f"[{','.join(NAMES)}]"}
    (folder / "a.head").write_text("".join(f"{key}={fields[key]}\n" for key in fields))
    COUNTS.T.astype("<i2").tofile(folder / "a.data")
    return folder / "a.data"


def nedf(folder):
    montage = "".join(f"<c>{name}</c>" for name in NAMES)
    header = (
        "<n><NEDFversion>1.4</NEDFversion><NumberOfChannelsOfAccelerometer>3"
        "</NumberOfChannelsOfAccelerometer><EEGSettings><TotalNumberOfChannels>4"
        f"</TotalNumberOfChannels><EEGSamplingRate>{SFREQ}</EEGSamplingRate><EEGMontage>{montage}"
        "</EEGMontage><NumberOfRecordsOfEEG>1024</NumberOfRecordsOfEEG></EEGSettings></n>"
    )
    counts = np.round(eeg().T * 1e-6 * 6 * 8388607 / 2.4).astype(">i4", order="C")
    rows = [
        bytes(6 * (at % 5 == 0))
        + row.view("u1").reshape(4, 4)[:, 1:].tobytes()
        + int(code).to_bytes(4)
        for at, (row, code) in enumerate(zip(counts, pulses(), strict=True))
    ]
    (folder / "a.nedf").write_bytes(header.encode().ljust(10240, b"\0") + b"".join(rows))
    return folder / "a.nedf"


EGI_NAMES, EGI_MARKS = ["E1", "E2", "E3", "E4"], [(100, "DIN1"), (700, "stm+")]


@pytest.mark.parametrize(
    ("write", "options", "names", "marks"),
    [
        (egi, {}, EGI_NAMES, EGI_MARKS),
        (egi, {"is_scaled": True}, EGI_NAMES, EGI_MARKS),
        (mff, {}, [f"E{n}" for n in range(1, 33)], EGI_MARKS),
        (ant, {}, NAMES, []),
        (ant, {"unit": "nV"}, NAMES, []),
        (nihon, {}, NAMES, []),
        (persyst, {}, NAMES, [MARKS[0], (512, "BAD_join"), MARKS[1]]),
        (bci2000, {}, NAMES, MARKS),
        (nicolet, {}, NAMES, []),
        (nedf, {}, NAMES, MARKS),
    ],
)
def test_samples_and_markers_come_back(
    tmp_path, imported, capfd, monkeypatch, write, options, names, marks
):
    monkeypatch.setattr(source, "BLOCK_VALUES", 3001)
    run = imported(write(tmp_path, **options))
    assert (run.names, run.sfreq, run.marks) == (names, SFREQ, marks)
    np.testing.assert_allclose(run.microvolts, eeg(n_channels=len(names)), atol=0.06)
    assert capfd.readouterr() == ("", "")
    assert all(SURNAME.encode() not in (content or b"") for content in snapshot(run.study).values())


@pytest.mark.parametrize("write", [nihon, persyst, nicolet])
def test_a_file_cut_short_keeps_its_whole_samples(tmp_path, imported, write):
    file = write(tmp_path)
    file.write_bytes(file.read_bytes()[:-2001])
    run = imported(file)
    assert 750 < run.microvolts.shape[1] < 850
    np.testing.assert_allclose(run.microvolts, eeg()[:, : run.microvolts.shape[1]], atol=0.06)
    assert "cut short" in run.notes


def test_a_manifest_may_list_a_folder(tmp_path):
    (tmp_path / "m.csv").write_text(f"file,subject,session,run,task\n{mff(tmp_path).name},1,1,1,t")
    assert len(import_manifest(tmp_path / "m.csv", tmp_path / "study")) == 1


def test_a_missing_package_is_named(tmp_path, imported, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(StudyError, match="pip install antio"):
        imported(ant(tmp_path))


@pytest.mark.parametrize("at", [48, 2000])
def test_ant_with_a_spoiled_block_is_refused(tmp_path, imported, at):
    content = bytearray((file := ant(tmp_path)).read_bytes())
    content[at : at + 20] = b"\xff" * 20
    file.write_bytes(content)
    with pytest.raises(StudyError, match=r"damaged.*fail their check"):
        imported(file)

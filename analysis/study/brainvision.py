"""BrainVision files, written block by block. pybv needs the whole recording in memory."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from analysis.computing.arrays import Floats
from analysis.signals.events import Event


def write_samples(header: Path, blocks: Iterable[Floats]) -> int:
    """Store blocks of volts, (n_channels, n_samples), as float32 µV. Returns the sample count."""
    n_samples = 0
    with header.with_suffix(".eeg").open("xb") as file:
        for volts in blocks:
            file.write((volts.T * 1e6).astype("<f4").tobytes())
            n_samples += volts.shape[1]
    return n_samples


def write_header(header: Path, sfreq: float, units: Mapping[str, str]) -> None:
    """Write the .vhdr file. `units` gives each channel's unit, by its name."""
    _write(
        header,
        "Brain Vision Data Exchange Header File Version 1.0",
        f"MarkerFile={header.stem}.vmrk",
        "DataFormat=BINARY",
        "DataOrientation=MULTIPLEXED",
        f"NumberOfChannels={len(units)}",
        f"SamplingInterval={1e6 / sfreq!r}",
        "\n[Binary Infos]",
        "BinaryFormat=IEEE_FLOAT_32",
        "\n[Channel Infos]",
        *(f"Ch{n}={_field(name)},,1,{units[name]}" for n, name in enumerate(units, start=1)),
    )


def write_markers(header: Path, sfreq: float, events: Sequence[Event], n_samples: int) -> None:
    """A copy of the events for programs that do not read events.tsv. Positions count from 1."""
    markers = ["New Segment,,1,1,0"]
    for event in events:
        if 0 <= (sample := round(event.onset * sfreq)) < n_samples:
            size = max(1, min(round(event.duration * sfreq), n_samples - sample))
            markers.append(f"Comment,{_field(event.trial_type)},{sample + 1},{size},0")
    _write(
        header.with_suffix(".vmrk"),
        "Brain Vision Data Exchange Marker File, Version 1.0",
        "\n[Marker Infos]",
        *(f"Mk{n}={marker}" for n, marker in enumerate(markers, start=1)),
    )


def _write(path: Path, title: str, *lines: str) -> None:
    opening = [title, "\n[Common Infos]", "Codepage=UTF-8", f"DataFile={path.stem}.eeg"]
    path.write_text("\n".join([*opening, *lines, ""]), "utf-8", newline="\n")


def _field(text: str) -> str:
    return " ".join(text.split()).replace(",", r"\1")

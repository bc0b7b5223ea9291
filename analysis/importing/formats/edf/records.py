"""The header and records that EDF and BDF share.

MNE joins the parts of a paused file, and edfio holds a whole BDF in memory.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.computing.arrays import Floats
from analysis.importing.request import Request
from analysis.importing.source import block_bounds

MAX_RECORD_BYTES = 2**28

_FIELD_BYTES = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "filters": 80,
    "n_samples": 8,
}


@dataclass(frozen=True)
class Signal:
    label: str
    unit: str
    n_samples: int  # in a record
    offset: int  # in bytes, within a record
    gain: float
    zero: float

    @property
    def is_annotations(self) -> bool:
        return bool(re.fullmatch("(?i)[EB]DF Annotations?", self.label))


class Records:
    def __init__(self, request: Request) -> None:
        self._path = request.path
        with self._path.open("rb") as file:
            fixed = file.read(256).decode("latin-1")
            if len(fixed) < 256 or not fixed[252:].strip("\0 ").isdecimal():
                raise request.damaged("it does not begin like EDF or BDF")
            n_signals = int(_number(fixed[252:]))
            request.check_channel_count(n_signals)
            described = file.read(256 * n_signals).decode("latin-1")
        if len(described) < 256 * n_signals:
            raise request.damaged("it ends within its header")
        self.sample_bytes = 3 if fixed[0] == "\xff" or "BIOSEMI" in fixed[:8] else 2
        self.may_pause = fixed[192:197] in ("EDF+D", "BDF+D")
        self.seconds = _number(fixed[244:252])
        self.signals = list(_signals(described, n_signals, self.sample_bytes))
        self._start = 256 * (n_signals + 1)
        self._size = sum(signal.n_samples for signal in self.signals) * self.sample_bytes
        if min(one.n_samples for one in self.signals) < 0 or not 0 < self._size <= MAX_RECORD_BYTES:
            raise request.damaged("its records are declared as empty, or over the limit of 256 MiB")
        size, stated = self._path.stat().st_size, _count(fixed[184:192])
        # Some programs pad the header, and others miscount it.
        if (
            self._start < stated < size
            and (size - stated) % self._size == 0 < (size - self._start) % self._size
        ):
            self._start = stated
        self.count, extra = divmod(size - self._start, self._size)
        declared = _count(fixed[236:244])
        if extra and stated > self._start:
            raise request.damaged("its header is not as long as it says")
        if self.count < 1:
            raise request.damaged("it does not hold even one whole record")
        # A recorder writes the count when it stops, and -1 until then.
        if self.count < declared or (extra and self.count != declared):
            request.note_cut_short()
        elif self.count > declared > 0:
            request.note(f"it declares {declared} records but holds {self.count}; all were kept.")

    def digital(self, signals: Sequence[Signal], start: int, stop: int) -> Floats:
        """The unscaled samples of signals that share one rate."""
        per_record = signals[0].n_samples
        first, last = start // per_record, -(-stop // per_record)
        parts = [
            np.stack([self._integers(self._bytes_of(signal, block)) for signal in signals])
            for block in self._blocks(first, last)
        ]
        wanted = slice(start - first * per_record, stop - first * per_record)
        return np.hstack(parts)[:, wanted].astype(np.float64)

    def physical(self, signals: Sequence[Signal], start: int, stop: int) -> Floats:
        gains, zeros = np.array([(signal.gain, signal.zero) for signal in signals]).T[:, :, None]
        return np.asarray(self.digital(signals, start, stop) * gains + zeros)

    def annotation_bytes(self) -> Iterator[bytes]:
        """Yield the annotation bytes of each record, if the file has annotations."""
        if signals := [signal for signal in self.signals if signal.is_annotations]:
            for block in self._blocks(0, self.count):
                yield from map(bytes, np.hstack([self._bytes_of(one, block) for one in signals]))

    def _blocks(self, first: int, last: int) -> Iterator[NDArray[np.uint8]]:
        for start, stop in block_bounds(last - first, self._size):
            offset = self._start + (first + start) * self._size
            content = np.fromfile(self._path, np.uint8, (stop - start) * self._size, offset=offset)
            yield content.reshape(-1, self._size)

    def _bytes_of(self, signal: Signal, block: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return block[:, signal.offset : signal.offset + signal.n_samples * self.sample_bytes]

    def _integers(self, content: NDArray[np.uint8]) -> NDArray[np.int32]:
        # Put at the top of 32 bits, a sample keeps its sign when it is shifted down.
        wide = np.zeros((content.size // self.sample_bytes, 4), np.uint8)
        wide[:, -self.sample_bytes :] = content.reshape(-1, self.sample_bytes)
        return np.asarray(wide.view("<i4")[:, 0] >> 8 * (4 - self.sample_bytes))


def _signals(described: str, n_signals: int, sample_bytes: int) -> Iterator[Signal]:
    offset = 0
    for number in range(n_signals):
        fields, start = {}, 0
        for name, size in _FIELD_BYTES.items():
            fields[name] = described[start + number * size :][:size].strip("\0 ")
            start += size * n_signals
        low, high, digital_low, digital_high = (
            _limit(fields[f"{scale}_{end}"])
            for scale in ("physical", "digital")
            for end in ("min", "max")
        )
        gain = (high - low) / (digital_high - digital_low) if digital_high != digital_low else 0.0
        n_samples = int(_number(fields["n_samples"]))
        zero = low - digital_low * gain
        yield Signal(fields["label"], fields["unit"], n_samples, offset, gain, zero)
        offset += n_samples * sample_bytes


def _count(field: str) -> int:
    """A count that the file's size tells too, or -1 if it was not filled in."""
    return int(field.strip("\0 ")) if field.strip("\0 ").isdecimal() else -1


def _limit(field: str) -> float:
    """A signal without limits gives no numbers, and is no reason to refuse the others."""
    try:
        return _number(field or "0")
    except ValueError:
        return np.nan


def _number(field: str) -> float:
    return float(field.strip("\0 ").replace(",", "."))

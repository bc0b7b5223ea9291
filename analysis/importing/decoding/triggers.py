"""The one decoder that turns trigger signals and marker columns into events."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from analysis.computing.arrays import Floats
from analysis.importing.decoding import levels
from analysis.importing.decoding.channels import listing
from analysis.importing.decoding.levels import Steps
from analysis.importing.request import Request
from analysis.importing.source import block_bounds
from analysis.signals.events import Event

SENSOR = re.compile(r"analog|photo|diode|light", re.IGNORECASE)

_INPUTS = 0xFFFF  # the bits above are the amplifier's own
_UPPER_INPUTS = 0xFF00
_LONGEST_BURST = 4
_USUAL_REST = 0.8  # the least share of the time that inputs spend at rest
_LONGEST_PULSE_S = 1.0
_SETTLING_S = 0.001  # or one sample, if that is longer
_NUMBERED_LINE = re.compile(r"STI ?0(0[1-9]|1[0-6])")
_COMBINED = ("STI101", "STI 014")  # Neuromag's sums of its lines
_PIN = re.compile(r".*\((D[0-9]+)\)")  # as in OpenBCI's "Digital Channel 0 (D11)"


@dataclass(frozen=True, kw_only=True)
class Trigger:
    """A signal that may hold markers.

    Its style is "port" for an amplifier's inputs, "status" if BioSemi's own bits stand above
    them, "queue" if each sample is a marker of its own, and otherwise "column".
    """

    label: str
    read: Callable[[int, int], Floats]  # called as (start, stop)
    n_samples: int
    sfreq: float
    style: Literal["column", "port", "status", "queue"] = "column"
    is_generic: bool = True  # its label, such as "Marker", would say nothing about an event
    words: Mapping[float, str] = field(default_factory=dict)  # the texts that values stand for

    def steps(self) -> Steps | None:
        return levels.find_steps(self._blocks())

    def values(self) -> Floats:
        values = np.concatenate(list(self._blocks()))
        known = np.isfinite(values)
        return np.where(known, values, np.median(values[known]) if known.any() else 0.0)

    def _blocks(self) -> Iterator[Floats]:
        return (self.read(*part) for part in block_bounds(self.n_samples, 4))


@dataclass(frozen=True)
class _Decoded:
    trigger: Trigger
    events: list[Event]
    is_line: bool  # it is only ever on or off

    def by_label(self) -> "_Decoded":
        label = self.trigger.label.strip()
        name = pin[1] if (pin := _PIN.fullmatch(label)) else label
        events = [
            replace(event, trial_type=name if self.is_line else f"{name}/{event.trial_type}")
            for event in self.events
        ]
        return replace(self, events=events)


def decode(request: Request, triggers: Sequence[Trigger]) -> list[Event]:
    """The events of all these signals. No two signals share a name for different events."""
    ordered = sorted(triggers, key=lambda trigger: trigger.label not in _COMBINED)
    decoded = [found for trigger in ordered if (found := _decode_one(request, trigger))]
    bits = _bits([trigger.label for trigger in triggers])
    lines = [one for one in decoded if one.is_line and one.trigger.label in bits]
    ports = [one for one in decoded if not (one.is_line and one.trigger.label in bits)]
    events = _told_apart(ports)
    return events + _summed(lines, bits, events)


def looks_like_markers(trigger: Trigger) -> bool:
    """Whether it holds a few levels and comes back to them, or has pulses clear of its noise."""
    steps = trigger.steps()
    if steps is None or _is_noisy(trigger, steps):
        found = None if trigger.words else levels.sensed(trigger.values(), trigger.sfreq)
        return found is not None and found[1].size > 1 and _are_alike(found[1])
    n_levels = np.unique(steps.values).size
    is_state = bool(trigger.words) or steps.are_whole
    comes_back = n_levels < steps.values.size
    return 1 < steps.values.size < steps.n_samples / 4 and (is_state or comes_back)


def merged(stated: Sequence[Event], from_signal: Sequence[Event], sfreq: float) -> list[Event]:
    """Join two lists of events without duplicates, as many programs store markers twice."""
    known = {
        (round(event.onset * sfreq) + slip, event.trial_type)
        for event in stated
        for slip in (-1, 0, 1)
    }
    new = (one for one in from_signal if (round(one.onset * sfreq), one.trial_type) not in known)
    return [*stated, *new]


def code_name(value: float) -> str:
    return f"{value:.15g}"


def _decode_one(request: Request, trigger: Trigger) -> _Decoded | None:
    steps, is_sensor = _levels(request, trigger)
    if steps is None or not steps.values.any():
        return None
    pulled: list[Event] = []
    skips_first = False
    # No port rests below zero, but many a program writes -1 for no marker.
    is_port = trigger.style == "status" or (trigger.style == "port" and steps.usual()[0] >= 0)
    if steps.are_whole and not is_sensor and (is_port or _idles(steps)):
        steps, pulled, skips_first = _wired_inputs(request, trigger, steps)
    is_line = np.unique(steps.values).size == 2 and not trigger.words and not pulled
    is_line = is_line and 0 in steps.values
    rest = _rest(trigger, steps, is_sensor or (is_line and not trigger.is_generic))
    if rest:
        level = "high" if is_sensor else f"at {_name(trigger, rest)}"
        request.note(f"{_shown(trigger)} rests {level}, so each departure from that is an event.")
    if steps.are_whole and trigger.style != "queue":
        steps = _settled(request, trigger, steps, rest)
    is_event = steps.values != rest
    # Zeros at either end are padding, also where the signal rests at another level.
    is_event[[0, -1]] &= steps.values[[0, -1]] != 0
    if is_event[0] and (skips_first or is_sensor):
        request.note(f"{_shown(trigger)} is already set at the first sample, which is no event.")
        is_event[0] = False
    counts = np.ones(is_event.size, np.int64)
    if trigger.style == "queue":
        counts = np.where(steps.lengths <= _LONGEST_BURST, steps.lengths, 1)
    runs = (one[is_event].tolist() for one in (steps.starts, counts, steps.values))
    events = [
        Event(sample / trigger.sfreq, 0.0, _name(trigger, value))
        for start, count, value in zip(*runs, strict=True)
        for sample in range(start, start + count)
    ]
    decoded = _Decoded(trigger, events + pulled, is_line)
    is_switch = is_line and not trigger.is_generic and (steps.values.max() == 1 or rest != 0)
    return decoded.by_label() if is_sensor or is_switch else decoded


def _levels(request: Request, trigger: Trigger) -> tuple[Steps | None, bool]:
    """The signal without its noise, and whether it is a sensor's rather than codes."""
    steps = trigger.steps()
    if steps is not None and not _is_noisy(trigger, steps):
        # A program that takes every channel for EEG converts codes to volts, too.
        for values in (steps.values, steps.values * 1e6) if not steps.are_whole else ():
            codes = np.round(values)
            if 0 < np.abs(codes).max() < 2**16 and np.abs(values - codes).max() < 0.01:
                return steps.changed_to(codes), False
        return steps, False
    values = trigger.values()
    if not trigger.words and (trigger.style != "status" or (values % 1).any()):
        if codes_found := levels.rounded(values):
            return codes_found, False
        if found := levels.sensed(values, trigger.sfreq):
            if not _are_alike(found[1]):
                request.note(f"the pulses of {_shown(trigger)} differ in height, but share a name.")
            return found[0], True
    if steps is None or SENSOR.search(trigger.label):
        request.note(
            f"{_shown(trigger)} gives no event: it changes too often to hold codes, "
            "or its pulses do not stand clear of its noise."
        )
        return None, False
    return steps, False


def _are_alike(heights: Floats) -> bool:
    return bool(heights.max() < 1.5 * heights.min())


def _is_noisy(trigger: Trigger, steps: Steps) -> bool:
    if trigger.words or (trigger.style == "status" and steps.are_whole):
        return False
    if SENSOR.search(trigger.label):
        is_last_bit = "analog" in trigger.label.lower() and np.ptp(steps.values) == 1
        return bool(is_last_bit or np.unique(steps.values).size > 2)
    if not steps.are_whole:
        return levels.wobbles(steps)
    return steps.starts.size > steps.n_samples / 10 and levels.wobbles(steps)


def _idles(steps: Steps) -> bool:
    """Whether these are an amplifier's trigger inputs, of which only the lower eight are wired."""
    if not 0 < steps.values.min() <= steps.values.max() < 2**24:
        return False
    return bool((steps.values.astype(np.int64) & _UPPER_INPUTS == _UPPER_INPUTS).all())


def _wired_inputs(
    request: Request, trigger: Trigger, steps: Steps
) -> tuple[Steps, list[Event], bool]:
    """Mask the inputs that stay high because they are unwired.

    Also gives the events of switches on those inputs, and whether the first code is no event.
    """
    has_status = trigger.style == "status" or steps.usual()[0] > _INPUTS
    if has_status or steps.values.min() < 0:  # the top input can be read as a sign
        steps = steps.changed_to(steps.values.astype(np.int64) & _INPUTS)
    codes, usual = steps.values.astype(np.int64), int(steps.usual()[0])
    # The last inputs are the first to be left unwired, whatever state a file happens to begin in.
    unwired = _INPUTS & -(1 << (~usual & _INPUTS).bit_length())
    idle = usual & (int(codes[0]) | unwired) & _UPPER_INPUTS
    # Among the lower eight, a code that is held must not be taken for the resting state.
    rest = int(np.bitwise_and.reduce(codes & ~idle))
    if steps.lengths[codes == idle | rest].sum() >= _USUAL_REST * steps.n_samples:
        idle |= rest
    if idle and codes.size > 1:
        request.note(
            f"trigger inputs that idle high (mask {idle:#06x}) were left out of its codes."
        )
    # A response switch pulls its input low.
    pulled = codes[:-1] & ~codes[1:] & idle
    if idle.bit_count() > 2:
        pulled[pulled == idle] = 0  # all inputs falling at once is padding
    switched = [
        Event(float(steps.starts[step + 1] / trigger.sfreq), 0.0, f"input {bit + 1}")
        for step in np.flatnonzero(pulled)
        for bit in range(_INPUTS.bit_length())
        if pulled[step] >> bit & 1
    ]
    # A code that is held when the recording begins was sent at an unknown time before it.
    is_brief = steps.lengths[0] <= steps.lengths[1:][codes[1:] != idle].max(initial=1)
    return steps.changed_to(codes & ~idle), switched, has_status or idle > 0 or not is_brief


def _rest(trigger: Trigger, steps: Steps, is_switch: bool) -> float:
    """The value that means no event. It is zero unless the signal clearly waits at another."""
    usual, share = steps.usual()
    if steps.values.size < 3 or trigger.style == "status":
        return 0.0
    first = steps.values[int(steps.values[0] == 0 and steps.lengths[0] <= _LONGEST_BURST)]
    if first != usual:
        return 0.0
    is_brief = np.median(steps.lengths[steps.values != usual]) <= _LONGEST_PULSE_S * trigger.sfreq
    return usual if (is_switch and share > 0.5) or (is_brief and share >= _USUAL_REST) else 0.0


def _settled(request: Request, trigger: Trigger, steps: Steps, rest: float) -> Steps:
    settled = levels.settled(steps, rest, _settling_samples(trigger.sfreq))
    if settled.starts.size < steps.starts.size:
        request.note(
            f"the bits of {_shown(trigger)} do not all change at once; "
            "the brief codes in between were left out."
        )
    return settled


def _settling_samples(sfreq: float) -> int:
    return max(1, round(_SETTLING_S * sfreq))


def _told_apart(decoded: Sequence[_Decoded]) -> list[Event]:
    """All events. Where signals use one code at different times, their labels set them apart."""
    events: list[Event] = []
    distinct = []
    for one in decoded:
        new = merged(events, one.events, one.trigger.sfreq)[len(events) :]
        if new:
            distinct.append(one)
            events += new
    uses = Counter(name for one in distinct for name in _names(one))
    events = []
    for one in distinct:
        is_shared = any(uses[name] > 1 for name in _names(one))
        is_taken = not _names(one).isdisjoint(event.trial_type for event in events)
        events += (one.by_label() if is_taken or (is_shared and one.is_line) else one).events
    return events


def _bits(labels: Sequence[str]) -> dict[str, int]:
    """The value of each numbered line, if the file has several."""
    found = {label: _NUMBERED_LINE.fullmatch(label) for label in labels}
    bits = {label: 1 << int(line[1]) - 1 for label, line in found.items() if line}
    if "STI 013" not in bits:
        bits.pop("STI 014", None)
    return bits if len(bits) > 1 else {}


def _summed(
    lines: Sequence[_Decoded], bits: Mapping[str, int], of_ports: Sequence[Event]
) -> list[Event]:
    """Lines that rise together make one code, unless a port already has an event there."""
    if not lines:
        return []
    sfreq = lines[0].trigger.sfreq
    slack = _settling_samples(sfreq)
    taken = {round(one.onset * sfreq) + n for one in of_ports for n in range(-slack, slack + 1)}
    rises = [(round(e.onset * sfreq), bits[one.trigger.label]) for one in lines for e in one.events]
    codes: dict[int, int] = {}
    start, latest = 0, -np.inf
    for sample, bit in sorted(rises):
        start, latest = start if sample - latest <= slack else sample, sample
        codes[start] = codes.get(start, 0) | bit
    return [Event(at / sfreq, 0.0, str(code)) for at, code in codes.items() if at not in taken]


def _names(decoded: _Decoded) -> set[str]:
    return {event.trial_type for event in decoded.events}


def _name(trigger: Trigger, value: float) -> str:
    return trigger.words.get(value) or code_name(value)


def _shown(trigger: Trigger) -> str:
    return listing([trigger.label])

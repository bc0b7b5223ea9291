"""A table of mishaps on the simulated rig: the verdict, the exit code and what is stored."""

from dataclasses import dataclass, field

import numpy as np
import pytest

from drivers.amplifiers.interface import Flag
from drivers.simulated.amplifier import Link
from drivers.simulated.box import Box
from drivers.simulated.display import Panel
from protocols.catalog import PROTOCOLS
from rig.setup.simulated import Lab, simulated_rig
from tests.support.faults import (
    assumed_delay,
    at,
    first_channel,
    flagged,
    freeze_screen,
    never_flags,
    slip_card,
    slow_panel,
    spoil_eeg,
    stall_card,
    turn_volume,
    unplug_box,
    window,
    without,
)
from tests.support.simulation import RUN
from tests.support.studies import events_of, provenance_of

SCRIPTS = {
    "tones.py": """
from protocols import Play, Tone, Wait
def timeline(context, hz=1000.0, level_db=65.0, seconds=0.1, count=12):
    for _ in range(count):
        yield Play(Tone(hz=hz, level_db=level_db, seconds=seconds), event="tone")
        yield Wait(seconds=0.45)
""",
    "unmarked.py": """
from protocols import Cross, Show, Wait, instruct
def timeline(context, show=True):
    yield from [instruct("Look."), Show((Cross(),), seconds=3)] if show else [Wait(seconds=3)]
""",
}
BOARD = "checkerboard --set reversals=40 --set interval=0.5 --set reading=1"  # from 4 s to 24 s
FLASH = "invisible-flash --set cycles=20 --set cycle=0.5 --set fixation=1 --set reading=1"
REST = "rest --set duration=38"
HIGH_TONE = "tones.py --set hz=20000 --set level_db=62 --set seconds=8 --set count=1"
ULTRASOUND = "ultrasound-response --set duration=2 --set silence=1 --set reading=1"
GOOD, RESERVED, FAILED = "good", "with reservations", "failed"
NOT_CHECKED = "not checked"


@dataclass
class Case:
    command: str
    faults: list
    verdict: str
    aspects: dict  # every one that is not confirmed
    says: str = ""
    sums: dict = field(default_factory=dict)  # of a column of events.tsv; None if it is absent
    lab: Lab | None = None


def hum(times_s):
    return 200e-6 * np.sin(2 * np.pi * 50 * times_s)


CASES = {
    "the volume passes a limit": Case(
        HIGH_TONE, [at(3, turn_volume(14))], FAILED, {"level": FAILED},
        "70 dB in the 20 kHz",
    ),
    "it does so with no calibration": Case(
        f"{HIGH_TONE} --allow uncalibrated", [without("calibration"), at(3, turn_volume(20))],
        FAILED, {"level": FAILED}, "may have passed",
    ),
    "the volume rises within the limits": Case(
        "tones.py", [at(3, turn_volume(9))], FAILED, {"level": FAILED}, "moved by +9 dB"
    ),
    "it rises before the first sound": Case(
        "tones.py", [at(0.1, turn_volume(14))], FAILED, {"level": FAILED}, "moved by +"
    ),
    "it falls, with no calibration": Case(
        "tones.py", [without("calibration"), at(3, turn_volume(-9))], FAILED, {"level": FAILED},
        "moved by -9 dB", {"level_db": None, "level_predicted_db": None},
    ),
    "it falls a little": Case(ULTRASOUND, [at(4.5, turn_volume(-4.5))], RESERVED, {}, "moved by -"),
    "the speaker dies": Case(
        "tones.py", [at(4.1, turn_volume(-200))], FAILED, {"sound": FAILED}, "microphone missed",
        {"missed": 6},
    ),
    "ultrasound with no microphone": Case(
        f"{ULTRASOUND} --allow sync-pulse", [without("microphone")], RESERVED,
        {"sound": NOT_CHECKED, "level": NOT_CHECKED}, "nothing shows that it played",
        {"level_db": None, "level_predicted_db": pytest.approx(70 + 70 + 51, abs=5)},
    ),
    "a sync channel that nobody vouches for": Case(
        "tones.py", [without("microphone")], RESERVED,
        {"sound": NOT_CHECKED, "level": NOT_CHECKED, "onsets": NOT_CHECKED}, "No sync pulse",
        {"onset_box": None},
    ),
    "the card stalls": Case(
        "tones.py", [at(3, stall_card(0.7, flagged=True))], FAILED, {"sound": FAILED},
        "stalled for 0.7 s",
    ),
    "the card stalls and does not say so": Case(
        "tones.py", [at(3, stall_card(0.7, flagged=False))], FAILED, {"sound": FAILED},
        "stalled for 0.7 s",
    ),
    "a brief dropout on a card that flags none": Case(
        "tones.py --set count=4 --set seconds=1", [never_flags, at(3, slip_card(0.01))],
        FAILED, {"sound": FAILED}, "Sounds with a dropout", {"dropouts": 1},
    ),
    "a hidden window": Case(
        BOARD, [without("sensors"), at(14.2, window("hidden"))], FAILED,
        {"frames": FAILED, "onsets": NOT_CHECKED}, "window was hidden: 20 of 40", {"missed": 20},
    ),
    "a covered window": Case(
        BOARD, [at(14.2, window("partly covered"))], FAILED, {"frames": FAILED},
        "partly covered: 20 of 40", {"missed": 0},
    ),
    "a window that is back before the first stimulus": Case(
        BOARD, [at(1.2, window("hidden")), at(1.8, window("visible"))], RESERVED, {},
        "Between stimuli", {"missed": 0},
    ),
    "a closed window": Case(BOARD, [at(10, window("closed"))], FAILED, {}, "window was closed"),
    "the screen freezes": Case(
        BOARD, [at(10, freeze_screen(5.5))], FAILED, {"frames": FAILED}, "stood still for 5.5 s",
        {"wrong_length": 1},
    ),
    "it freezes in a step that has no event": Case(
        FLASH, [at(2.5, freeze_screen(2))], FAILED, {"frames": FAILED}, "stood still for 2.0 s"
    ),
    "it freezes on the instruction": Case(
        BOARD, [at(1.5, freeze_screen(2))], RESERVED, {}, "while it showed text"
    ),
    "flashes last two frames": Case(
        FLASH, [without("sensors")], FAILED, {"frames": FAILED, "onsets": NOT_CHECKED},
        "wrong length: 20 of 20", {"wrong_length": 20}, Lab(panel=Panel(drops=1)),
    ),
    "only the photodiode sees that": Case(
        FLASH, [slow_panel], FAILED, {"frames": FAILED}, "wrong length", {"wrong_length": 20}
    ),
    "long flashes that were allowed": Case(
        f"{FLASH} --allow long-frame", [], RESERVED, {}, "16.7 ms where 8.3 ms",
        {"wrong_length": 0}, Lab(panel=Panel(refresh_hz=60)),
    ),
    "no stimulus has an event": Case(
        "unmarked.py", [], FAILED, {"onsets": FAILED}, "No stimulus has an event"
    ),
    "no event and no stimulus": Case(
        "unmarked.py --set show=no", [], RESERVED, {"onsets": NOT_CHECKED}, "without events"
    ),
    "no sensor": Case(
        BOARD, [without("sensors")], GOOD, {"onsets": NOT_CHECKED}, "Not checked: onsets",
        {"missed": None},
    ),
    "an unknown delay": Case(
        BOARD, [without("amplifier delay")], GOOD, {"onsets": NOT_CHECKED}, "delay is unknown"
    ),
    "a delay that only the driver assumes": Case(
        "checkerboard --set reversals=4 --set interval=0.5 --set reading=1",
        [without("amplifier delay"), assumed_delay], GOOD, {"onsets": NOT_CHECKED},
        "delay is unknown",
    ),
    "the photodiode falls off": Case(
        BOARD, [], FAILED, {"onsets": FAILED}, "sensors missed: 40", {"missed": 40},
        Lab(box=Box(missed=1)),
    ),
    "the timing box is unplugged": Case(
        BOARD, [at(14.3, unplug_box)], FAILED, {"onsets": FAILED}, "fell silent", {"missed": 19}
    ),
    "it is unplugged at the very end": Case(
        BOARD, [at(23.3, unplug_box)], RESERVED, {}, "missed: 1 of 40", {"missed": 1}
    ),
    "many packets are lost": Case(
        REST, [], FAILED, {"EEG": FAILED}, "never arrived", lab=Lab(link=Link(loss=0.05))
    ),
    "a few are": Case(REST, [], RESERVED, {}, "never arrived", lab=Lab(link=Link(loss=0.003))),
    "the amplifier fills in": Case(
        REST, [spoil_eeg(flagged(Flag.INTERPOLATED), 10, 15)], FAILED, {"EEG": FAILED}, "filled in"
    ),
    "the amplifier stops": Case(
        REST, [at(20, lambda rig: rig.amplifier._stop())], FAILED, {"EEG": FAILED}, "has no EEG"
    ),
    "it runs at another rate": Case(
        REST, [], FAILED, {"EEG": FAILED}, "not 256", lab=Lab(link=Link(drift_ppm=-24_000))
    ),
    "it sends NaN": Case(
        REST, [spoil_eeg(first_channel(np.nan), 20, 20.1)], FAILED, {"EEG": FAILED}, "not numbers"
    ),
    "a low battery": Case(REST, [spoil_eeg(flagged(Flag.BATTERY_LOW))], RESERVED, {}, "battery"),
    "its reference comes off": Case(
        REST, [spoil_eeg(flagged(Flag.REFERENCE_OFF), 30)], FAILED, {"electrodes": FAILED}, "CMS"
    ),
    "an electrode dies late": Case(
        REST, [spoil_eeg(first_channel(0), 30)], FAILED, {"electrodes": FAILED}, "Flat: Fp1"
    ),
    "an electrode drops out briefly": Case(
        REST, [spoil_eeg(first_channel(0), 20, 22.5)], RESERVED, {}, "Flat at times: Fp1"
    ),
    "an electrode comes loose": Case(
        REST, [spoil_eeg(first_channel(hum), 24)], FAILED, {"electrodes": FAILED}, "Hum: Fp1"
    ),
}  # fmt: skip


@pytest.fixture
def record(eegrig, tmp_path, mocker):
    def run(command, faults=(), lab=None):
        rig = simulated_rig(RUN, 0, lab)
        for inject in faults:
            rig = inject(rig) or rig
        mocker.patch("rig.setup.simulated.simulated_rig", return_value=rig)
        for name, script in SCRIPTS.items():
            (tmp_path / name).write_text(script)
        options = "--rig simulated --study study --subject 01 --seed 1"
        return eegrig("record", *command.split(), *options.split())

    return run


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_mishap(record, tmp_path, case):
    outcome = record(case.command, case.faults, case.lab)
    [header] = tmp_path.rglob("*.vhdr")
    stored, said = provenance_of(header), outcome.out + outcome.err
    states = {name: aspect["state"] for name, aspect in stored["aspects"].items()}
    assert states == dict.fromkeys(states, "confirmed") | case.aspects, said
    assert (stored["verdict"], outcome.code) == (case.verdict, int(case.verdict == FAILED)), said
    assert case.says in said
    assert ("run is good" in said) == (case.verdict == GOOD) == (not _faults(stored))
    for column, total in case.sums.items():
        cells = [float(row[column]) for row in events_of(header) if row.get(column, "n/a") != "n/a"]
        assert (sum(cells) if cells else None) == total


def _faults(stored):
    return stored["warnings"] or stored["stop_reason"]


SHORT = {
    "ultrasound-response": ULTRASOUND,
    "personal-ultrasound": "personal-ultrasound --set duration=2 --set silence=1 --set lead_in=1",
    "invisible-flash": FLASH,
    "motor-imagery": "motor-imagery --set trials=4",
    "cards": "cards --set trials=5",
    "checkerboard": BOARD,
    "coded-flicker": "coded-flicker --set trials=2 --set duration=2 --allow flicker",
    "rest": REST,
}


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_clean_run_is_good_in_every_aspect(record, protocol):
    outcome = record(SHORT[protocol])
    assert (outcome.code, outcome.out.splitlines()[-1]) == (0, "Verdict: the run is good.")


@pytest.mark.parametrize("flagged", [True, False])
def test_tones_around_a_stall_lie_within_their_bounds(record, tmp_path, flagged):
    pulses_s, rigs = [], []

    def tap(rig):
        rigs.append(rig)
        rig.box.sense = lambda line, rising, time_s: pulses_s.extend([time_s] * rising)

    record("tones.py", [tap, without("sensors"), at(3, stall_card(0.7, flagged))])
    rows = events_of(next(tmp_path.rglob("*.vhdr")))
    true_s = (np.array(pulses_s) - rigs[0].amplifier.start_s) * (1 + 40e-6) + 200 / 34_300
    onsets_s, bounds_s = np.array([[row["onset"], row["onset_error"]] for row in rows], float).T
    assert (np.abs(onsets_s - true_s) <= bounds_s).all()
    assert bounds_s[-2:].max() < 0.02

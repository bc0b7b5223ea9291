"""The rig called "simulated": the same runner, on a virtual clock."""

from dataclasses import dataclass, field, replace

import numpy as np

from analysis.for_rig.study import RunId
from calibration.levels.acoustics import smooth_response
from calibration.profile import Curve, Delay, Profile
from drivers.clock import PacedClock, VirtualClock
from drivers.display.interface import DisplaySettings
from drivers.simulated.amplifier import Link, SimulatedAmplifier
from drivers.simulated.box import Box, SimulatedBox
from drivers.simulated.display import Panel, SimulatedDisplay
from drivers.simulated.keyboard import SimulatedKeyboard
from drivers.simulated.person import MAINS_HZ, Person
from drivers.simulated.phantom import Phantom
from drivers.simulated.room import RATE, Room, between
from drivers.simulated.scene import Scene
from drivers.simulated.sound import SimulatedCard
from drivers.simulated.traits import draw_traits, seeded
from rig.setup.devices import Rig
from rig.setup.wiring import Wiring, sync_travel

NAME = "simulated"

_CALIBRATION_ERROR_S = 0.0002


@dataclass(frozen=True)
class Lab:
    """The truth about the simulated hardware."""

    link: Link = field(default_factory=Link)
    panel: Panel = field(default_factory=Panel)
    room: Room = field(default_factory=Room)
    box: Box = field(default_factory=Box)
    light_on_card: bool = False  # a second, analog photodiode
    phantom: bool = False  # nobody is connected, and the box's light line feeds the first channel
    scene: Scene | None = None  # with one, it runs in real time, for someone to watch


def simulated_rig(run: RunId, seed: int, lab: Lab | None = None) -> Rig:
    """A calibrated rig with every sensor, worn by the person whom the subject's ID describes."""
    lab = lab or Lab()
    clock = PacedClock() if lab.scene else VirtualClock()
    noise, link, panel, room, comparator = seeded("run", str(run), seed).spawn(5)
    person = Person(draw_traits(run.subject, run.session), noise)
    box = SimulatedBox(clock, lab.box, comparator)
    phantom = Phantom(person.ch_names)

    def on_sync(high: bool, time_s: float) -> None:
        box.sense("sound", high, time_s)

    def on_photodiode(time_s: float, luminance: float) -> None:
        box.sense("light", luminance > 0.5, time_s)
        card.see(time_s, luminance)
        if luminance > 0.5:
            phantom.pulse(time_s)

    card = SimulatedCard(
        clock, lab.room, on_sync, person.hear, room, has_photodiode=lab.light_on_card
    )
    display = SimulatedDisplay(clock, lab.panel, person.see, on_photodiode, panel)
    return Rig(
        clock=clock,
        amplifier=SimulatedAmplifier(
            clock, phantom if lab.phantom else person, lab.link, link, lab.scene
        ),
        display=display,
        display_settings=DisplaySettings(),
        card=card,
        box=box,
        keyboard=SimulatedKeyboard(clock, person),
        wiring=Wiring(
            box_lines=("light", "sound"),
            card_lines=("light",) if lab.light_on_card else (),
            microphone=True,
            sync_travel=sync_travel(card.settings),
        ),
        profile=_true_profile(lab),
        mains_hz=MAINS_HZ,
        simulated=True,
    )


def without_amplifier(rig: Rig) -> Rig:
    """The same rig with a stand-in for its amplifier, for work that needs no EEG."""
    link = Link(drift_ppm=0, delay_s=0, jitter_s=0)
    return replace(
        rig,
        amplifier=SimulatedAmplifier(rig.clock, Phantom(), link, np.random.default_rng(0)),
        wiring=rig.wiring.model_copy(update={"amplifier_inputs": {}}),
        not_eeg=(),
    )


def _true_profile(lab: Lab) -> Profile:
    def delay(seconds: float) -> Delay:
        return Delay(seconds=seconds, error_s=_CALIBRATION_ERROR_S)

    power = np.abs(np.fft.rfft(lab.room.at_ear, RATE)) ** 2
    speaker = smooth_response(np.linspace(0, RATE / 2, power.size), power, 20, 0.495 * RATE)
    microphone_db = between(lab.room.microphone_db, np.array(speaker.hz))
    return Profile(
        display_latency=delay(lab.panel.latency_s),
        sound_latency=delay(lab.room.latency_s),
        amplifier_delay=delay(lab.link.delay_s),
        gamma=lab.panel.gamma,
        speaker=speaker,
        microphone=Curve(hz=speaker.hz, db=tuple(microphone_db.round(2))),
    )

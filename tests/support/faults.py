"""Mishaps for the simulated rig. Each takes the rig, and may return another in its place."""

from dataclasses import replace

import numpy as np

from drivers import DeviceError
from drivers.amplifiers.interface import Flag
from drivers.simulated.room import Room


def at(start_s, action):
    """Does `action(rig)` once, so long after the amplifier starts."""

    def inject(rig):
        start, sleep_until = rig.amplifier._start, rig.clock.sleep_until
        due_s = []

        def sleep(time_s):
            if due_s and time_s >= due_s[0]:
                sleep_until(due_s.pop())
                action(rig)
            sleep_until(time_s)

        rig.amplifier._start = lambda: (start(), due_s.append(rig.clock.now() + start_s))
        rig.clock.sleep_until = sleep

    return inject


def louder_room(by_db, **changes):
    return Room(speaker_db=tuple((hz, db + by_db) for hz, db in Room().speaker_db), **changes)


def turn_volume(by_db):
    return lambda rig: setattr(rig.card, "room", louder_room(by_db))


def window(state):
    return lambda rig: setattr(rig.display, "window", state)


def freeze_screen(seconds):
    def action(rig):
        flip = rig.display.flip

        def late(handle):
            rig.display.flip = flip
            rig.clock.sleep_until(rig.clock.now() + seconds)
            return flip(handle)

        rig.display.flip = late

    return action


def stall_card(seconds, flagged):
    """The card's blocks stop for a while, and go on from the same frame."""

    def action(rig):
        exchange, until_s = rig.card._exchange, rig.clock.now() + seconds

        def stalled(heard, out, dac_s, adc_s, dropout):
            if rig.clock.now() < until_s:
                out.fill(0)
            else:
                rig.card._exchange = exchange
                exchange(heard, out, dac_s, adc_s, flagged)

        rig.card._exchange = stalled

    return action


def never_flags(rig):
    """As through WASAPI."""
    rig.card.flags_dropouts, open_card = False, rig.card.open
    rig.card.open = lambda: open_card().model_copy(update={"flags_dropouts": False})


def slip_card(seconds):
    """From now on, the card reports that every frame sounds this much later."""

    def action(rig):
        exchange = rig.card._exchange
        rig.card._exchange = lambda heard, out, dac_s, adc_s, dropout: exchange(
            heard, out, dac_s + seconds, adc_s, dropout
        )

    return action


def slow_panel(rig):
    """Every pulse of light lasts a frame longer than the flips say."""
    sense = rig.box.sense
    rig.box.sense = lambda line, rising, at_s: sense(line, rising, at_s + (not rising) / 120)


def unplug_box(rig):
    def read():
        raise DeviceError("The timing box fell silent.")

    rig.box.read = read


def spoil_eeg(change, start_s=0.0, stop_s=np.inf):
    """`change(chunk, during)` alters the samples of that stretch in place."""

    def inject(rig):
        get_data = rig.amplifier._get_data

        def spoilt():
            chunk = get_data()
            change(chunk, (chunk.index >= start_s * 256) & (chunk.index < stop_s * 256))
            return chunk

        rig.amplifier._get_data = spoilt

    return inject


def first_channel(volts):
    def change(chunk, during):
        chunk.volts[0, during] = volts(chunk.index[during] / 256) if callable(volts) else volts

    return change


def flagged(flag: Flag):
    def change(chunk, during):
        chunk.flags[during] |= flag

    return change


def assumed_delay(rig):
    """The driver states a delay, as Emotiv's does."""
    stated = rig.amplifier._prepare().model_copy(update={"delay_s": 0.0, "delay_error_s": 0.14})
    rig.amplifier._prepare = lambda: stated
    return rig


def without(*lacking):
    """Of "microphone", "sensors", "calibration" and "amplifier delay"."""
    wiring = {"microphone": {"microphone": False}, "sensors": {"box_lines": ()}}
    profile = {"calibration": {"speaker": None, "microphone": None}}
    profile["amplifier delay"] = {"amplifier_delay": None}

    def inject(rig):
        for name in lacking:
            rig = replace(
                rig,
                wiring=rig.wiring.model_copy(update=wiring.get(name)),
                profile=rig.profile.model_copy(update=profile.get(name)),
            )
        return rig

    return inject

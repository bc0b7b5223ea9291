"""The visual protocols in a real PsychoPy window, watched by a virtual photodiode."""

import time
from itertools import pairwise

import numpy as np
import pytest

from rig.journal.records import Journal
from rig.timing.clocks import fit_clocks
from rig.timing.stream import read_stream
from tests.support.photodiode import PATCH, photodiodes
from tests.support.sound import jack_loopback
from tests.support.studies import assert_good, bids_errors, events_of, provenance_of
from tests.support.uno import running_uno

pytestmark = pytest.mark.bench

# 25 pixels to a centimetre at 60 cm: 26.2 to a degree.
RIG = '[amplifier]\nkind = "synthetic"\ndelay_ms = 0\n[display]\nwidth_cm = 32\ndistance_cm = 60\n'
ABOVE, BELOW = (300 - 52, 400), (300 + 52, 400)


def finish(process, tmp_path):
    assert process.wait(180) == 0, process.stderr.read()
    [header] = tmp_path.rglob("*.vhdr")
    return header, events_of(header)


def test_one_frame_flashes_timed_by_the_firmware(screen, start_recording, built_uno, tmp_path):
    with (
        running_uno(built_uno, 500) as uno,
        photodiodes(screen, [PATCH, ABOVE, BELOW], uno) as seen,
    ):
        rig_file = f'{RIG}refresh_hz = 120\n[sensor]\nkind = "uno"\nport = "{uno.port}"'
        process = start_recording(
            "invisible-flash", rig_file, "--screened", cycles=16, cycle=0.5, fixation=1, contrast=10
        )
        while process.poll() is None:
            screen.press("n")
            time.sleep(1)
    header, rows = finish(process, tmp_path)
    flashes = [row for row in rows if row["trial_type"] == "flash"]
    assert (rows[-1]["trial_type"], rows[-1]["answer"]) == ("question", "no")
    assert provenance_of(header)["screening"] == "confirmed"
    assert_good(header)
    assert bids_errors(tmp_path / "study") == []

    grey = round(255 * 0.9 ** (1 / 2.2))
    discs = sorted(
        (on_s, off_s - on_s, side)
        for side, changes in zip(("above", "below"), seen[1:], strict=True)
        for (on_s, value), (off_s, _) in pairwise(changes)
        if value == grey
    )
    on_s, lengths_s, sides = zip(*discs, strict=True)
    assert list(sides) == [row["position"] for row in flashes]
    assert round(np.median(lengths_s) * 120) == 1

    journal = Journal(next(tmp_path.rglob("*.journal")))
    true_s, _ = fit_clocks(journal, read_stream(journal)).in_stream(on_s, 0)
    assert {(row["onset_source"], row["missed"]) for row in flashes} == {("sensor", "0")}
    errors_s = np.abs([float(row["onset"]) for row in flashes] - true_s)
    assert np.median(errors_s) < 0.001


def test_an_8_ms_flash_at_60_hz_is_refused_unless_allowed(start_recording, tmp_path):
    process = start_recording("invisible-flash", RIG)
    assert process.wait(120) == 2
    [line] = process.stderr.read().splitlines()
    assert "would last 16.7 ms. Set the screen to 120 Hz" in line
    assert not (tmp_path / "study").exists()
    short = {"cycles": 2, "fixation": 0.5, "answering": 0.5}
    process = start_recording("invisible-flash", RIG, "--allow", "long-frame", **short)
    header, rows = finish(process, tmp_path)
    assert provenance_of(header)["allowed"] == ["long-frame"]
    assert rows[-1]["answer"] == "n/a"


def test_cards(screen, start_recording, tmp_path):
    short = {"trials": 5, "rest": 0.5, "circle": 0.3, "card": 0.5, "black": 0.3}
    top_of_card, beyond_it = (300 - 102, 400), (300 - 107, 400)
    with photodiodes(screen, [top_of_card, beyond_it]) as (inside, outside):
        header, rows = finish(start_recording("cards", RIG, **short), tmp_path)
    assert_good(header)
    assert [value for _, value in inside].count(255) == 5
    assert 255 not in [value for _, value in outside]
    assert len({row["trial_type"] for row in rows} - {"instruction", "rest"}) == 5


def test_motor_imagery_with_its_beep(screen, start_recording, tmp_path):
    short = {"trials": 4, "quiet": 0.5, "warning": 0.4, "arrow": 0.4, "imagery": 0.4}
    spots = {"left_hand": (300, 345), "right_hand": (300, 455)}
    spots |= {"foot": (245, 400), "tongue": (355, 400)}
    rig_file = RIG + '[sound]\ndevice = "system"\nmicrophone_channel = 1'
    with jack_loopback(screen.environment), photodiodes(screen, list(spots.values())) as seen:
        header, rows = finish(start_recording("motor-imagery", rig_file, **short), tmp_path)
    assert_good(header)
    last_white_s = [max(at_s for at_s, value in changes if value == 255) for changes in seen]
    shown = [name for _, name in sorted(zip(last_white_s, spots, strict=True))]
    assert [row["trial_type"] for row in rows[2::2]] == shown
    assert [(row["trial_type"], row["missed"]) for row in rows[1::2]] == [("beep", "0")] * 4

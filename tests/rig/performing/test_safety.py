"""What is refused before the participant starts, and the level of what is not."""

from dataclasses import replace

import numpy as np
import PIL.Image
import pytest
import soundfile
from scipy.signal import fftconvolve

from calibration.profile import Curve
from calibration.store import Calibration
from drivers.simulated.display import Panel
from drivers.simulated.room import Room
from drivers.sound.interface import SoundSettings
from protocols import Disc, Image, Music, Play, Prompt, Show, Text, Tone
from rig import RigError, make_stimulus
from rig.setup.allowances import Allow
from rig.setup.simulated import Lab, simulated_rig
from rig.stimuli.render import Renderer
from tests.support.simulation import RUN, column, plan, plan_of, run, stimuli_of
from tests.support.sound import write_music
from tests.support.studies import provenance_of

ULTRASOUND = plan("ultrasound-response", duration=2, silence=1)
BLACK, WHITE_FLASH = Show((), seconds=1, background=0), Show((), seconds=0.05, background=1)
BRIEF_PROMPT = Prompt("?", answers={"y": "yes"}, seconds=0.05, event="question")


def with_profile(rig, **changes):
    return replace(rig, profile=rig.profile.model_copy(update=changes))


def refused(study, rig, planned, message, **permissions):
    with pytest.raises(RigError, match=message):
        run(study / "study", rig, planned, **permissions)
    return not (study / "study").exists()


@pytest.fixture
def rig():
    return simulated_rig(RUN, 0)


@pytest.mark.parametrize(
    ("planned", "message"),
    [
        (plan("checkerboard", interval=0.1), "more than three times a second"),
        (plan_of(BLACK, *[WHITE_FLASH, BRIEF_PROMPT] * 9), "more than three times a second"),
        (
            plan_of(Play(Tone(hz=20_482, seconds=1, level_db=69))),
            "70 dB in the 20 kHz",
        ),  # a resonance
        (plan("checkerboard", check_deg=5), "does not fit"),
        (plan("invisible-flash", flash=0.002), "would last 8.3 ms"),
        (plan("invisible-flash", contrast="0.1%"), "same grey"),
        (plan("ultrasound-response", music="gone.flac"), "no music file gone.flac"),
        (plan("motor-imagery", level_db=86), "limit of 85 dBA"),
        (plan_of(Play(Tone(hz=21_000, level_db=72))), "70 dB in the 20 kHz third octave"),
        (plan_of(Play(Tone(hz=26_000, level_db=102))), "100 dB in the 25 kHz third octave"),
        (plan_of(Play(Tone(hz=30, level_db=90))), "would clip"),
        (plan_of(Play(Tone(hz=60_000))), "cannot carry"),
        (plan_of(Show((Text(text="見えた"),), seconds=1)), "Set font in"),
        (plan_of(Show((Image(file="gone.png"),), seconds=1)), "missing, damaged"),
        (plan_of(Show((Disc(x_deg=40),), seconds=1)), "does not fit"),
    ],
)
def test_what_the_rig_cannot_give(tmp_path, rig, planned, message):
    assert refused(tmp_path, rig, planned, message)


def test_music_that_is_too_slow_or_too_short(tmp_path, rig):
    music = write_music(tmp_path / "cd.wav", rate=48_000)
    planned = plan("ultrasound-response", music=music, duration=2)
    assert refused(tmp_path, rig, planned, "too slowly to hold ultrasound")
    assert refused(tmp_path, rig, plan("ultrasound-response", music=music), "240 s are needed")


def test_ultrasound_on_a_48_khz_stream(tmp_path, rig):
    rig.card.settings = SoundSettings(rate=48_000)
    planned = plan("ultrasound-response", music=write_music(tmp_path / "a.wav"), duration=2)
    assert refused(tmp_path, rig, planned, "Set rate = 96000", allowed={Allow.UNCALIBRATED})


@pytest.mark.parametrize("top_hz", [None, 20_000])
def test_ultrasound_beyond_the_calibration_needs_an_override(tmp_path, rig, top_hz):
    known = zip(rig.profile.speaker.hz, rig.profile.speaker.db, strict=True)
    hz, db = zip(*(point for point in known if point[0] <= 20_000), strict=True)
    rig = with_profile(rig, speaker=top_hz and Curve(hz=hz, db=db), microphone=None)
    assert refused(tmp_path, rig, ULTRASOUND, "--allow uncalibrated")
    saved = run(tmp_path, rig, ULTRASOUND, allowed={Allow.UNCALIBRATED})
    assert stimuli_of(saved)[-1].get("level_db", "n/a") == "n/a"
    assert provenance_of(saved.header)["allowed"] == ["uncalibrated"]


@pytest.mark.parametrize(
    ("change_db", "message"), [(6, r"\+[56]\.. dB"), (-6, r"-[56]\.. dB"), (-99, "not hear")]
)
def test_the_probe_catches_a_moved_knob(tmp_path, rig, change_db, message):
    room = Room(speaker_db=tuple((hz, db + change_db) for hz, db in Room().speaker_db))
    moved = replace(simulated_rig(RUN, 0, Lab(room=room)), profile=rig.profile)
    assert refused(tmp_path, moved, ULTRASOUND, message)


def test_the_parts_share_the_gain_that_puts_the_whole_at_70_db(tmp_path, rig, mocker):
    play = mocker.spy(rig.card, "play")
    rows = stimuli_of(run(tmp_path, rig, ULTRASOUND))
    at_ear = [fftconvolve(call.args[0], Room().at_ear) for call in play.call_args_list[-3:]]
    true_db = [10 * np.log10((sound**2).sum() / (2 * 96_000)) for sound in at_ear]
    assert len(set(column(rows, "gain_db"))) == 1
    assert true_db[0] == pytest.approx(70, abs=1)
    assert true_db[2] < 55
    assert column(rows, "level_db") == pytest.approx(true_db, abs=1)
    assert float(rows[2]["ultrasound_db"]) == pytest.approx(true_db[2], abs=1)


def test_a_speaker_that_dies_is_missed_though_the_sync_pulse_came(tmp_path, rig):
    ultrasound = Play(Music(file=None, seconds=6, part="ultrasound"), event="ultrasound")
    with rig.clock.every(12, lambda: setattr(rig.card, "_sound", lambda _: rig.card._air.fill(0))):
        rows = stimuli_of(run(tmp_path, rig, plan_of(ultrasound, ultrasound, ultrasound)))
    assert column(rows, "missed").tolist() == [0, 1, 1]
    assert {row["onset_source"] for row in rows} == {"sensor"}


def test_flicker_can_be_allowed(tmp_path, rig):
    planned = plan("checkerboard", interval=0.1, reversals=30)
    rows = stimuli_of(run(tmp_path, rig, planned, allowed={Allow.FLICKER}))
    assert np.diff(column(rows, "onset")) == pytest.approx(0.1, abs=1e-4)


def test_a_person_must_be_screened(tmp_path, rig):
    info = rig.amplifier._prepare().model_copy(update={"origin": "live"})
    rig.amplifier._prepare = lambda: info
    rig, flash = replace(rig, simulated=False), plan("invisible-flash", cycles=1)
    assert refused(tmp_path, rig, flash, "--screened")
    assert refused(tmp_path, rig, flash, "--screened", confirm=lambda _: False)
    cases = {"flag": {"screened": True}, "prompt": {"confirm": lambda text: "epilepsy" in text}}
    for name, permissions in cases.items():
        saved = run(tmp_path / name, rig, flash, **permissions)
        assert provenance_of(saved.header)["screening"] == "confirmed"
    question = Prompt("Ready?", answers={"y": "yes"}, seconds=5, event="ready")
    assert provenance_of(run(tmp_path / "x", rig, plan_of(question)).header)["screening"] is None


def test_flicker_is_judged_in_whole_frames_too(tmp_path):
    rig = simulated_rig(RUN, 0, Lab(panel=Panel(refresh_hz=50)))
    assert refused(tmp_path, rig, plan("checkerboard", interval=1 / 6), "three times a second")


@pytest.mark.parametrize(
    ("share", "message"), [(1, "70 dB in the 20 kHz"), (0.1, "--allow uncalibrated")]
)
def test_ultrasound_just_beyond_the_calibration_is_not_overlooked(tmp_path, rig, share, message):
    waves = np.sin(2 * np.pi * np.outer([500, 21_500], np.arange(96_000) / 96_000))
    soundfile.write(tmp_path / "a.wav", 0.3 * (waves[0] + share * waves[1]), 96_000)
    rig = with_profile(rig, speaker=Curve(hz=(20, 20_000), db=(100, 100)))
    assert refused(
        tmp_path,
        rig,
        plan_of(Play(Music(file=tmp_path / "a.wav", seconds=1, level_db=80))),
        message,
    )


def test_a_small_rise_is_stored_and_counts_against_the_limit(tmp_path, rig):
    room = Room(speaker_db=tuple((hz, db + 2.5) for hz, db in Room().speaker_db))
    louder = replace(simulated_rig(RUN, 0, Lab(room=room)), profile=rig.profile)
    louder = with_profile(louder, speaker=rig.profile.speaker.model_copy(update={"peak_db": None}))
    saved = run(tmp_path / "quiet", louder, ULTRASOUND)
    assert provenance_of(saved.header)["sound_card"]["level_change_db"] == pytest.approx(
        2.5, abs=0.5
    )
    loud_tone = plan_of(Play(Tone(level_db=83.5)))
    assert refused(tmp_path, louder, loud_tone, "from its calibrated level")


def test_a_speaker_whose_calibration_lapsed_needs_an_override(tmp_path, rig):
    old = Calibration(
        kind="speaker",
        simulated=True,
        mode={"rate": 48_000},
        profile=rig.profile,
        figures={},
        notes=[],
    )
    assert refused(
        tmp_path,
        replace(rig, calibrations={"speaker": old}),
        plan_of(Play(Tone())),
        "no longer holds",
    )


def test_a_file_that_is_already_filtered(tmp_path, rig):
    filtered = make_stimulus(write_music(tmp_path / "a.wav"), tmp_path / "b.wav").file
    assert refused(
        tmp_path,
        rig,
        plan("ultrasound-response", music=filtered, duration=2, level_db=50),
        "already filtered",
    )


def test_a_tone_just_below_20_khz_is_heard(tmp_path, rig):
    [row] = stimuli_of(
        run(tmp_path, rig, plan_of(Play(Tone(hz=18_500, seconds=1, level_db=55), event="tone")))
    )
    assert (row["missed"], float(row["ultrasound_db"])) == ("0", pytest.approx(55, abs=5))


@pytest.mark.parametrize("kind", ["16-bit", "float", "damaged"])
def test_a_picture_is_shown_as_it_is_or_refused(tmp_path, rig, kind):
    values = (
        np.full((8, 8), 0.5, np.float32) if kind == "float" else np.full((8, 8), 2**15, np.uint16)
    )
    PIL.Image.fromarray(values).save(file := tmp_path / ("a.tif" if kind == "float" else "a.png"))
    if kind == "damaged":
        file.write_bytes(file.read_bytes()[:50])
    renderer = Renderer(rig.display.open(), rig.profile, rig.display_settings)
    if kind == "16-bit":
        assert set(renderer.sprite(Image(file=file), 0).rgba[..., 0].ravel()) == {128}
    else:
        assert refused(tmp_path, rig, plan_of(Show((Image(file=file),), seconds=1)), "Save it")

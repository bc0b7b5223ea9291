import pytest

from rig import RigError
from rig.setup.rig_file import read_rig_file

RIG = '[amplifier]\nkind = "playback"\nfile = "été/new/tape.edf"\nloop = true\ndelay_ms = 12.5\n'


@pytest.mark.parametrize(
    "saved",
    [
        RIG.encode("utf-8-sig"),
        RIG.encode("utf-16"),
        RIG.encode("cp1252"),
        RIG.replace("/", "\\").encode(),
        RIG.replace("/", "\\\\").encode(),
        RIG.replace("12.5", "12,5  # ms").encode(),
        RIG.replace('= "', "= “").replace('"', "”").encode(),
        RIG.replace("amplifier", "Amplifier").replace('kind = "p', 'KIND = "P').encode(),
        f'{RIG}mains_hz = "50"\norigin = "Replayed"'.encode(),
        RIG.encode() + b"# \xff",
        RIG.replace("true", "True").encode(),
        f"Rig of room 2\n\n{RIG}".encode(),
    ],
)
def test_a_rig_file_as_people_save_it(tmp_path, saved):
    (tmp_path / "rig.toml").write_bytes(saved)
    found = read_rig_file(tmp_path / "rig.toml").amplifier
    assert (found.file, found.loop, found.delay_ms) == (tmp_path / "été/new/tape.edf", True, 12.5)


@pytest.mark.parametrize(
    ("line", "message"), [("sfreq = 1,000", "line 6"), ("LOOP = false", "twice")]
)
def test_what_is_unclear_is_refused(tmp_path, line, message):
    (tmp_path / "rig.toml").write_text(RIG + line, "utf-8")
    with pytest.raises(RigError, match=message):
        read_rig_file(tmp_path / "rig.toml")

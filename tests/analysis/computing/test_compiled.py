import os
import subprocess
import sys

import pytest

SCRIPT = """
from analysis.computing.compiled import compiled

@compiled
def half(number):
    return number / 2

print(half(3), len(half.stats.cache_hits))
"""


@pytest.mark.parametrize("writable", [True, False])
def test_machine_code_is_kept_for_the_next_run_if_it_can_be(tmp_path, writable):
    if sys.platform == "win32" and not writable:
        pytest.skip("no variable moves the account's own cache on Windows")
    (script := tmp_path / "script.py").write_text(SCRIPT)
    if not writable:
        (tmp_path / "__pycache__").touch()
    # No folder can be made inside a file, even by root.
    elsewhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(script / "none"))
    said = [
        subprocess.check_output([sys.executable, script], env=os.environ | elsewhere, text=True)
        for _ in range(2)
    ]
    assert said == ["1.5 0\n", f"1.5 {int(writable)}\n"]


def test_kept_code_follows_a_change_in_a_kernel_that_it_calls(tmp_path):
    header = "from analysis.computing.compiled import compiled\n"
    (script := tmp_path / "script.py").write_text(
        f"{header}from inner import part\n@compiled\ndef whole(): return part()\nprint(whole())"
    )
    for answer in ("1", "22"):
        (tmp_path / "inner.py").write_text(f"{header}@compiled\ndef part(): return {answer}")
        assert subprocess.check_output([sys.executable, script], text=True).strip() == answer

"""The feature cache, and the same work on more processes or a cluster."""

import shutil
import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pytest
from distributed import LocalCluster
from numba.core.event import trigger_event

from analysis import Progress, StudyError, WindowVerifier, analyze
from analysis.computing import budget, parallel
from analysis.computing.cache import IN_STUDY
from analysis.progress import COMPILING
from analysis.verifiers.published import ultrasound_parts
from rig.cli.terminal import Shown
from tests.support.needs import UNDER_WINE
from tests.support.studies import (
    ALL_STIMULI,
    bids_errors,
    lifelike,
    omit_page,
    two_runs_each,
    write_study,
)

SETTINGS = {"average": 4, "cycles": 3, "sweep_step": 16}
MIXED = ["default", "vote-fusion", "scalogram-nn", "bilinear-ar-nn", "correlation-svm", "vep-lda"]
needs_dask = pytest.mark.skipif(
    UNDER_WINE, reason="Dask waits for ever for the steps of Windows' time.time, which Wine lacks"
)


@pytest.fixture(autouse=True)
def _no_page(mocker):
    omit_page(mocker)


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path / "study", two_runs_each(3, lifelike), ALL_STIMULI)


@pytest.fixture
def run(study, tmp_path_factory):
    """Gives the content of every file of the report."""

    def run(*verifiers, brief=True, **options):
        out = tmp_path_factory.mktemp("out")
        analyze(study, out, verifiers=verifiers, brief=brief, **options)
        return {file.name: file.read_bytes() for file in out.rglob("*.*")}

    return run


@pytest.fixture
def computed(mocker):
    """Called once for each recording whose spectrum is not in the cache."""
    return mocker.spy(ultrasound_parts, "partition_means")


def test_features_are_shared_by_verifiers_folds_and_permutations(run, computed):
    cold = run("spectrum-svm", "vote-fusion", permutations=5)
    assert computed.call_count == 6
    assert run("spectrum-svm", "vote-fusion", permutations=5) == cold
    assert computed.call_count == 6


def test_adding_a_person_computes_only_theirs(run, study, computed):
    run("spectrum-svm")
    write_study(study, {(4, 1, n): lifelike(4, n) for n in (1, 2)}, ALL_STIMULI)
    run("spectrum-svm")
    assert computed.call_count == 6 + 2


def test_other_parameters_or_samples_are_computed_anew(run, study, computed):
    run("spectrum-svm")
    run("spectrum-svm", settings={"high_hz": 39})
    assert computed.call_count == 12
    with next(study.glob("sub-1/*/eeg/*run-2*.eeg")).open("r+b") as samples:
        samples.write(np.float32(1).tobytes())
    run("spectrum-svm")
    assert computed.call_count == 13


def test_an_interrupted_analysis_resumes(run, computed):
    class Interrupting(Progress):
        def step(self, stage, done, total):
            if stage.endswith("features") and done == 4:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run("spectrum-svm", progress=Interrupting())
    assert 4 <= computed.call_count < 6
    run("spectrum-svm")
    assert computed.call_count == 6


def test_a_damaged_cache_changes_no_result(run, study):
    expected = run("spectrum-svm")
    cut, flipped, *_ = sorted((study / IN_STUDY).rglob("*.npz"))
    cut.write_bytes(cut.read_bytes()[:300])
    flipped.write_bytes(flipped.read_bytes()[:400] + b"\x7f" * 8 + flipped.read_bytes()[408:])
    assert run("spectrum-svm") == expected


@pytest.mark.bench
def test_a_study_with_its_cache_is_valid_bids(run, study):
    run("default")
    assert list((study / IN_STUDY).rglob("*.npz"))
    assert bids_errors(study) == []


def test_jobs_change_no_number(run, study):
    options = {"settings": SETTINGS, "permutations": 3, "seed": 7, "brief": False}
    alone = run(*MIXED, **options)
    shutil.rmtree(study / IN_STUDY)
    assert len(alone) > 15
    assert run(*MIXED, jobs=2, **options) == alone


def test_threads_change_no_number(run, study):
    names = "default", "spectrum-svm", "correlation-svm"
    alone = run(*names, threads=1)
    shutil.rmtree(study / IN_STUDY)
    assert run(*names, threads=3) == alone


@pytest.mark.parametrize(
    ("flags", "free_bytes", "expected"),
    [((), 1e12, {3}), ((), 1e3, set()), (("--jobs", 1), 1e12, set())],
)
def test_cores_are_used_as_far_as_memory_and_flags_allow(
    eegrig, study, mocker, flags, free_bytes, expected
):
    mocker.patch.multiple(budget, cpu_count=lambda: 3, _VALUES_FOR_A_THREAD=1)
    mocker.patch("psutil.virtual_memory").return_value.available = free_bytes
    started = mocker.spy(parallel, "as_finished")
    eegrig("analyze", study, "--out", "out", "--verifier", "spectrum-euclid", "--brief", *flags)
    assert (study.parent / "out" / "results.json").is_file()
    assert {call.args[1] for call in started.call_args_list} == expected


def test_a_users_own_code_stays_on_the_users_thread(run, mocker):
    mocker.patch.multiple(budget, cpu_count=lambda: 3, _VALUES_FOR_A_THREAD=1)
    seen = set()

    class Own(WindowVerifier):
        def measure(self, windows):
            seen.add(threading.current_thread())
            return windows.std(axis=2)

    run(Own())
    assert seen == {threading.current_thread()}


def test_threads_raise_the_earliest_failure_and_begin_nothing_more(tmp_path):
    second_failed, begun = threading.Event(), []

    def job(number):
        begun.append(number)
        second_failed.set() if number else second_failed.wait(60)
        raise StudyError(f"job {number}")

    with parallel.workers(2, tmp_path), pytest.raises(StudyError, match="job 0"):
        parallel.in_parallel([partial(job, number) for number in range(9)], "", Progress())
    assert sorted(begun) == [0, 1]


@pytest.mark.parametrize("threads", [1, 2])
def test_compiling_is_told_on_the_callers_thread(tmp_path, threads):
    told, heard = [], threading.Event()

    class Listening(Progress):
        def announce(self, stage):
            if stage == COMPILING:
                told.append(threading.current_thread())
                heard.set()

    def compile_():
        with trigger_event("numba:compile"):
            return heard.wait(60)

    with parallel.workers(threads, tmp_path):
        assert parallel.in_parallel([compile_, bool], "", Listening()) == [True, False]
    assert set(told) == {threading.current_thread()}


def test_a_step_always_has_something_finished(tmp_path):
    """A user's `Progress` may divide by it."""
    counts = []

    class Counting(Progress):
        def step(self, stage, done, total):
            counts.append(done)

    study = write_study(tmp_path / "study", two_runs_each(2))
    analyze(study, tmp_path / "out", verifiers=["default"], brief=True, progress=Counting())
    assert min(counts) == 1


def test_plain_lines_give_the_time_left(mocker, capsys):
    clock, shown = mocker.patch("rig.cli.terminal.time").monotonic, Shown()
    for clock.return_value, *step in [(1, "a", 0, 8), (12, COMPILING, 0, 1), (51, "a", 2, 8)]:
        shown.step(*step)
    assert capsys.readouterr().err.splitlines() == [COMPILING, "a: 25%, about 2:30 left"]


@needs_dask
def test_a_cluster_that_loses_a_worker_gives_the_same_results(run, study, computed):
    settings = {"average": 4, "cycles": 3}
    alone = run(*MIXED, settings=settings)
    shutil.rmtree(study / IN_STUDY)
    address = {"host": "127.0.0.1", "dashboard_address": None}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, scheduler_kwargs=scheduler, **address) as cluster:
        command = [sys.executable, "-m", "dask", "worker", cluster.scheduler_address]
        command += ["--host=127.0.0.1", "--nthreads=1", "--no-nanny", "--no-dashboard"]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]

        class Killing(Progress):
            def step(self, stage, done, total):
                if stage == "vote-fusion: features" and done == 1:
                    workers[0].kill()

        try:
            cluster.wait_for_workers(2, timeout=60)
            found = run(
                *MIXED, settings=settings, dask=cluster.scheduler_address, progress=Killing()
            )
            assert [worker.poll() is None for worker in workers] == [False, True]
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert found == alone
    assert computed.call_count == 6  # none more in this process


@needs_dask
def test_a_cluster_without_workers_is_refused(run):
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": scheduler}
    with (
        LocalCluster(n_workers=0, **options) as cluster,
        pytest.raises(StudyError, match="no work"),
    ):
        run("default", dask=cluster.scheduler_address)


def python_says(script):
    return subprocess.check_output([sys.executable, "-c", script], text=True)


def test_help_imports_no_heavy_library():
    said = python_says(
        "import atexit, sys, rig.cli; atexit.register(lambda: print(*sys.modules));"
        "sys.argv = ['eegrig', '--help']; rig.cli.main()"
    ).split()
    assert {"analyze", "typer"} <= set(said)
    heavy = "numpy scipy numba mne sklearn matplotlib pandas brainflow psychopy distributed"
    assert not set(heavy.split()) & set(said)


def test_a_kernel_is_compiled_once():
    script = """
import numpy as np
from numba.core import event
from analysis.features.nonlinear.entropy import sample_entropy
from analysis.features.nonlinear.lyapunov import lyapunov_exponent
with event.install_recorder("numba:compile") as recorder:
    signal = np.random.default_rng(0).normal(size=500)
    sample_entropy(signal), lyapunov_exponent(signal)
print(len(recorder.buffer))
"""
    python_says(script)
    assert python_says(script) == "0\n"

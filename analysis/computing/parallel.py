"""The same work on threads, on several processes, or on a Dask cluster."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from contextvars import ContextVar
from functools import cache, partial
from pathlib import Path
from typing import TypeVar

from joblib import Parallel, delayed, parallel_config
from threadpoolctl import ThreadpoolController

from analysis.computing.budget import jobs_that_fit
from analysis.computing.cache import code_digest
from analysis.computing.compile_notice import telling_of_compiling
from analysis.computing.threads import as_finished
from analysis.errors import StudyError
from analysis.progress import Progress

_Result = TypeVar("_Result")
_CONNECT_S = 10
_THREADS = ContextVar("threads", default=1)


def in_parallel(
    jobs: Sequence[Callable[[], _Result]], stage: str, progress: Progress, bytes_each: float = 0
) -> list[_Result]:
    """Each job's result, in order. `bytes_each` is the memory that one may need while it works."""
    if not jobs:
        return []
    progress.announce(stage)
    calls = [partial(_on_one_thread, job) for job in jobs]
    results: dict[int, _Result] = {}
    finished: Iterator[tuple[int, _Result]]
    with ExitStack() as stack:
        notice = stack.enter_context(telling_of_compiling(progress))
        if (count := min(_THREADS.get(), len(jobs), jobs_that_fit(bytes_each))) > 1:
            # Libraries save and restore the warning filters, and threads do so out of turn.
            stack.enter_context(warnings.catch_warnings())
            warnings.filterwarnings("ignore", "FastICA did not converge")
            finished = stack.enter_context(closing(as_finished(calls, count, notice.tell)))
        else:
            # With its data inside a job, Dask can send it again if a worker dies.
            finished = enumerate(Parallel(return_as="generator")(delayed(c)() for c in calls))
        for place, result in finished:
            results[place] = result
            progress.step(stage, len(results), len(jobs))
    return [results[place] for place in range(len(jobs))]


@contextmanager
def workers(threads: int, study: Path, jobs: int = 1, dask: str | None = None) -> Iterator[None]:
    """Within this context, `in_parallel` uses the cluster, several processes, or else threads."""
    with _thread_pools().limit(limits=1), ExitStack() as stack:
        stack.callback(_THREADS.reset, _THREADS.set(threads if (jobs, dask) == (1, None) else 1))
        if dask is None:
            with (
                parallel_config("loky", n_jobs=jobs, inner_max_num_threads=1, max_nbytes=None),
                warnings.catch_warnings(),
            ):
                # loky replaces a worker that has grown by 300 MB, as loading Numba can make it.
                # No job is lost. If its warning is made an error, the work hangs.
                warnings.filterwarnings("ignore", "A worker stopped while some jobs")
                yield
        else:
            with _cluster(dask, study), parallel_config("dask", n_jobs=-1):
                yield


def _on_one_thread(job: Callable[[], _Result]) -> _Result:
    """Run a job on one thread, so that cores are not overloaded and sums keep their order."""
    with _thread_pools().limit(limits=1):
        return job()


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (it has a BLAS of its own, found only once loaded)

    return ThreadpoolController()


@contextmanager
def _cluster(address: str, study: Path) -> Iterator[None]:
    try:
        from distributed import Client, KilledWorker
        from distributed.comm import CommClosedError
    except ImportError as error:
        raise StudyError("--dask needs Dask. Install eegrig with its extra: .[dask]") from error
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        try:
            client = Client(address, timeout=_CONNECT_S)
        except (OSError, ValueError) as error:
            raise StudyError(
                f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, "
                "and give the address that it prints, such as tcp://127.0.0.1:8786."
            ) from error
        with client:
            _check_workers(client.run(_readiness, str(study), on_error="return"), address, study)
            try:
                yield
            except (KilledWorker, CommClosedError) as error:
                raise StudyError(
                    f"The cluster at {address} failed ({type(error).__name__}). Check its "
                    "memory and logs, then run this again: finished features are kept."
                ) from error


def _readiness(study: str) -> tuple[str, bool]:
    return code_digest(), Path(study).is_dir()


def _check_workers(answers: dict[str, object], address: str, study: Path) -> None:
    if not answers:
        raise StudyError(f"The cluster at {address} has no worker. Run `dask worker {address}`.")
    for worker, answer in answers.items():
        if not isinstance(answer, tuple | list) or answer[0] != code_digest():
            raise StudyError(
                f"The worker {worker} lacks this eegrig, or has other versions of its libraries. "
                "Install the same ones there."
            )
        if not answer[1]:
            raise StudyError(f"The worker {worker} cannot see {study}. Mount it at that path.")

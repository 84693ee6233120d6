"""Running a sweep's batches on local cores or on a Dask cluster."""

import os
import threading
import time
import warnings
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, suppress
from contextvars import Context
from itertools import groupby, islice
from typing import TypeAlias

from pacmarket.experiments.sweep import Batch, Row, Sweep
from pacmarket.util.errors import InputError, PacMarketError, warn
from pacmarket.util.names import quoted

Finished: TypeAlias = list[tuple[Batch, list[Row]]]

# Long enough for a busy scheduler, and short enough for a mistyped address.
_CONNECT_SECONDS = 15
# Enough to keep a large cluster busy without flooding its scheduler.
_JOBS_IN_FLIGHT = 2000
# Workers that die this often will go on dying.
_MOST_FAILURES = 3


def run_batches(
    sweep: Sweep, batches: Sequence[Batch], jobs: int | None, scheduler: str | None
) -> Generator[tuple[Batch, list[Row]], None, None]:
    """Each batch with its rows, in the order in which they finish."""
    # Batches that share their baselines travel together, if they are quick enough to lose to a kill.
    quick = set(map(str, sweep.learners.values())) <= {"direct", "indirect"}
    groups = [list(group) for _, group in groupby(batches, lambda batch: batch[:4] if quick else batch)]
    if groups:
        with closing(
            _on_cluster(sweep, groups, scheduler) if scheduler else _on_cores(sweep, groups, jobs)
        ) as results:
            for finished in results:
                yield from finished


def _run(sweep: Sweep, group: list[Batch]) -> Finished:
    # The sweep's progress is its batches, not the stages of each run.
    return Context().run(lambda: [(batch, sweep.run(batch)) for batch in group])


def _on_cores(sweep: Sweep, groups: list[list[Batch]], jobs: int | None) -> Generator[Finished, None, None]:
    """A worker that is killed takes the whole pool with it, so what is unfinished goes to a new one."""
    from joblib.externals.loky import BrokenProcessPool

    left = {group[0]: group for group in groups}
    failures = 0
    while left:
        try:
            with closing(_in_one_pool(sweep, list(left.values()), jobs)) as results:
                for finished in results:
                    del left[finished[0][0]]
                    failures = 0
                    yield finished
        except BrokenProcessPool:
            failures += 1
            if failures == _MOST_FAILURES:
                raise PacMarketError(
                    f"A worker was killed {failures} times in a row, perhaps for lack of memory. Finished work is "
                    "saved. Run the same command again with fewer --jobs."
                ) from None
            warn("A worker was lost. Its batches are run again.")


def _in_one_pool(
    sweep: Sweep, groups: list[list[Batch]], jobs: int | None
) -> Generator[Finished, None, None]:
    import joblib

    workers = min(jobs or joblib.cpu_count(), len(groups))
    # A lone batch would otherwise run in this process, and a kill would end the sweep itself.
    workers = max(workers, min(jobs or joblib.cpu_count(), 2))
    with joblib.parallel_config("loky", initializer=_leave_with, initargs=(os.getpid(),)):
        parallel = joblib.Parallel(workers, return_as="generator_unordered", batch_size=1)
        results = parallel(joblib.delayed(_run)(sweep, group) for group in groups)
    try:
        for finished in results:  # noqa: UP028 (`yield from` would close the results before the filter is set)
            yield finished
    finally:
        with warnings.catch_warnings(action="ignore"):
            results.close()


def _leave_with(parent: int) -> None:
    """Make a worker leave Ctrl-C to its parent, and end when the parent is killed."""
    import signal

    import psutil

    def watch(process: psutil.Process) -> None:
        with suppress(psutil.Error):
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, args=(psutil.Process(parent),), daemon=True).start()


def _on_cluster(sweep: Sweep, groups: list[list[Batch]], address: str) -> Generator[Finished, None, None]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "scheduler: Dask is not installed. Install pacmarket with its extra, as in pip install '.[cluster]'."
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"scheduler: {quoted(address)} cannot be reached ({error}). "
            "Start `dask scheduler`, and give the address that it prints."
        ) from None
    with client:
        if not client.nthreads():
            warn(
                f"scheduler: {quoted(address)} has no workers yet, so the sweep waits. Start some with `dask worker`."
            )
        # Nothing is scattered: Dask reruns a lost task, but cannot restore data that a lost worker held.
        futures: Iterator[object] = (client.submit(_run, sweep, group, pure=False) for group in groups)
        running = distributed.as_completed(list(islice(futures, _JOBS_IN_FLIGHT)), loop=client.loop)
        for future in running:
            try:
                finished = future.result()
            except (distributed.KilledWorker, distributed.CancelledError, OSError) as error:
                raise PacMarketError(
                    f"scheduler: the cluster lost a task ({error}). Finished work is saved. "
                    "Check the workers, and run the same command again."
                ) from None
            future.release()
            running.update(list(islice(futures, 1)))
            yield finished

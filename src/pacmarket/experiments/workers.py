"""Running the batches of a sweep in parallel, on local cores with joblib or on a cluster with Dask.

A *sweep* is a grid of experiments, and a *batch* is a part of it that gives the same rows wherever it runs. So a batch
that is lost with its worker can simply be run again. A *task* is a list of batches that one worker does together.
"""

import os
import signal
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

Task: TypeAlias = list[Batch]
# Each of a task's batches, with its rows.
TaskResult: TypeAlias = list[tuple[Batch, list[Row]]]

# Long enough for a busy scheduler, and short enough for a mistyped address.
_CONNECT_SECONDS = 15
# Enough to keep a large cluster busy without flooding its scheduler.
_MAX_TASKS_IN_FLIGHT = 2000
# Workers that die this often in a row will go on dying.
_MAX_FAILURES = 3
# A worker looks this often whether its parent is still alive.
_WATCH_SECONDS = 0.5


def run_batches(
    sweep: Sweep, batches: Sequence[Batch], jobs: int | None, scheduler: str | None
) -> Generator[tuple[Batch, list[Row]], None, None]:
    """Yield each batch with its rows, in the order in which they finish. Closing the generator stops the work.

    Args:
        sweep: The sweep that the batches belong to.
        batches: Those to run.
        jobs: How many local workers to use, or None for one on each core.
        scheduler: The address of a Dask scheduler to use instead, or None.
    """
    tasks = _group_into_tasks(sweep, batches)
    if not tasks:
        return
    if scheduler:
        task_results = _run_on_cluster(sweep, tasks, scheduler)
    else:
        task_results = _run_on_cores(sweep, tasks, jobs)
    with closing(task_results):
        for task_result in task_results:
            yield from task_result


def _group_into_tasks(sweep: Sweep, batches: Sequence[Batch]) -> list[Task]:
    """Return the batches as tasks.

    Batches that differ only in their distribution share their baselines, which a worker then works out once. But a
    whole task is lost if the sweep is killed, so they are only put together for the paper's methods, which are quick.
    """

    def all_but_distribution(batch: Batch) -> tuple[object, ...]:
        return (batch.market, batch.valuation, batch.threshold, batch.repeat)

    if all(str(method) in ("direct", "indirect") for method in sweep.learners.values()):
        return [list(group) for _, group in groupby(batches, all_but_distribution)]
    return [[batch] for batch in batches]


def _run_task(sweep: Sweep, task: Task) -> TaskResult:
    """Run one task. This is what a worker is sent."""
    # An empty context has no listener for progress, so the bar counts batches and not the stages of each run.
    return Context().run(lambda: [(batch, sweep.run(batch)) for batch in task])


def _run_on_cores(sweep: Sweep, tasks: list[Task], jobs: int | None) -> Generator[TaskResult, None, None]:
    """Yield the result of each task from local workers.

    A worker that is killed takes its whole pool with it, so the unfinished tasks then go to a new pool.
    """
    from joblib.externals.loky import BrokenProcessPool

    unfinished = {task[0]: task for task in tasks}  # by their first batch
    failures_in_a_row = 0
    while unfinished:
        try:
            with closing(_run_in_one_pool(sweep, list(unfinished.values()), jobs)) as task_results:
                for task_result in task_results:
                    first_batch, _ = task_result[0]
                    del unfinished[first_batch]
                    failures_in_a_row = 0
                    yield task_result
        except BrokenProcessPool:
            failures_in_a_row += 1
            if failures_in_a_row == _MAX_FAILURES:
                raise PacMarketError(
                    f"A worker was killed {failures_in_a_row} times in a row, perhaps for lack of memory. Finished "
                    "work is saved. Run the same command again with fewer --jobs."
                ) from None
            warn("A worker was lost. Its batches are run again.")


def _run_in_one_pool(sweep: Sweep, tasks: list[Task], jobs: int | None) -> Generator[TaskResult, None, None]:
    """Yield the result of each task from one pool of processes, or raise `BrokenProcessPool` if a worker dies."""
    import joblib

    # With one worker, joblib uses this very process, and a kill would end the whole sweep. So even a lone task gets
    # two workers, unless only one is allowed.
    num_workers = min(jobs or joblib.cpu_count(), max(len(tasks), 2))
    with joblib.parallel_config("loky", initializer=_tie_worker_to_parent, initargs=(os.getpid(),)):
        parallel = joblib.Parallel(num_workers, return_as="generator_unordered", batch_size=1)
        task_results = parallel(joblib.delayed(_run_task)(sweep, task) for task in tasks)
    try:
        # `yield from` would close the results itself, before the filter below is set.
        for task_result in task_results:  # noqa: UP028
            yield task_result
    finally:
        # joblib warns when it is stopped with work left, which is just what Ctrl-C asks for.
        with warnings.catch_warnings(action="ignore"):
            task_results.close()


def _tie_worker_to_parent(parent_id: int) -> None:
    """Make this worker process leave Ctrl-C to its parent, and end when the parent is killed."""
    import psutil

    def exit_after(parent: psutil.Process) -> None:
        with suppress(psutil.Error):
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_WATCH_SECONDS)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_after, args=(psutil.Process(parent_id),), daemon=True).start()


def _run_on_cluster(sweep: Sweep, tasks: list[Task], address: str) -> Generator[TaskResult, None, None]:
    """Yield the result of each task from the workers of the Dask scheduler at this address.

    Raises:
        InputError: Dask is not installed, or the scheduler cannot be reached.
        PacMarketError: The cluster lost a task for good.
    """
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
        # A task is submitted only when it is taken from this generator. Each carries the whole sweep, since Dask can
        # run a lost task again, but cannot restore data that was scattered to a worker that is then lost.
        submissions: Iterator[object] = (client.submit(_run_task, sweep, task, pure=False) for task in tasks)
        in_flight = distributed.as_completed(
            list(islice(submissions, _MAX_TASKS_IN_FLIGHT)), loop=client.loop
        )
        for future in in_flight:
            try:
                task_result = future.result()
            except (distributed.KilledWorker, distributed.CancelledError, OSError) as error:
                raise PacMarketError(
                    f"scheduler: the cluster lost a task ({error}). Finished work is saved. "
                    "Check the workers, and run the same command again."
                ) from None
            future.release()
            # The next task, if there is one, takes its place.
            in_flight.update(list(islice(submissions, 1)))
            yield task_result

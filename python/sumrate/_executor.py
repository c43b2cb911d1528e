"""Giving tasks to a Dask client or a `concurrent.futures.Executor`. The Rust side checks and merges the replies."""

from __future__ import annotations

import collections
import concurrent.futures
import contextlib
import math
import queue
import sys
import threading
import time
import uuid
from collections.abc import Generator
from typing import Any

from . import _native
from ._errors import Error, abbreviated, notify
from ._progress import Progress

_POLL_SECONDS = 0.02
# After so long without a reply, a cluster is asked whether it has any worker.
_SILENT_SECONDS = 10.0

# The jobs whose tasks should stop, if they run in this process.
_abandoned: collections.deque[str] = collections.deque(maxlen=64)

# Each step of the generator waits briefly, and yields the replies that have come since the last.
Replies = Generator[list[object], None, None]


def perform(task: int, job: bytes, token: str) -> bytes:
    """Perform one task on a worker, on one core. Clients of other versions call this by name, and must find it."""
    session = _native.Session(threads=1)
    call = session.perform(job, task)
    try:
        while not call.wait(50):
            if token in _abandoned:
                session.cancel()
    except BaseException:
        session.cancel()
        raise
    return call.result()


def abandon(token: str) -> None:
    """Stop the tasks of a job that are running in this process."""
    _abandoned.append(token)


def _from_futures(executor: Any, count: int, job: bytes, token: str) -> Replies:
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    pending: dict[int, Any] = {}

    def take(timeout: float) -> list[object]:
        try:
            task = ended.get(timeout=timeout)
        except queue.Empty:
            return []
        return [pending.pop(task).result()]

    try:
        for task in range(count):
            pending[task] = executor.submit(perform, task, job, token)
            pending[task].add_done_callback(lambda _, task=task: ended.put(task))
            yield take(0)
        while pending:
            yield take(_POLL_SECONDS)
    finally:
        for future in pending.values():
            future.cancel()
        if pending:
            abandon(token)


def _abandon_on_cluster(client: Any, futures: list[Any], token: str) -> None:
    # The cluster may be gone, and then there is nothing to stop.
    with contextlib.suppress(Exception):
        client.cancel(futures)
        client.run(abandon, token, on_error="ignore")


def _from_dask(client: Any, count: int, job: bytes, token: str) -> Replies:
    # The job goes out once, as the result of a task, which Dask computes again if its worker dies.
    shared_job = client.submit(bytes, job, key=f"sumrate-job-{token}")
    futures = client.map(perform, range(count), [shared_job] * count, token=token, key="sumrate", pure=False)
    ended = sys.modules["distributed"].as_completed(futures, loop=client.loop, with_results=True, raise_errors=False)
    # Workers keep a reply for as long as its future is held here.
    pending = {future.key: future for future in futures}
    del futures
    due = time.monotonic() + _SILENT_SECONDS
    try:
        while pending:
            batch = ended.next_batch(block=False)
            for future, reply in batch:
                del pending[future.key]
                if not isinstance(reply, bytes):
                    future.result()
            if batch:
                due = time.monotonic() + _SILENT_SECONDS
            elif client.status in ("closing", "closed"):
                raise ConnectionError("the Dask client is closed")
            elif time.monotonic() < due:
                time.sleep(_POLL_SECONDS)
            elif client.nthreads():
                due = time.monotonic() + _SILENT_SECONDS
            else:
                due = math.inf
                notify("the Dask cluster has no workers; the tasks wait until it has some")
            yield [reply for _, reply in batch]
    finally:
        if pending:
            # Ctrl-C must not wait for a slow worker to answer.
            arguments = (client, list(pending.values()), token)
            threading.Thread(target=_abandon_on_cluster, args=arguments, daemon=True).start()


def _from_threads(count: int, job: bytes, token: str) -> Replies:
    with concurrent.futures.ThreadPoolExecutor() as threads:
        yield from _from_futures(threads, count, job, token)


def _replies(executor: Any, count: int, job: bytes) -> Replies:
    token, dask = uuid.uuid4().hex, sys.modules.get("distributed")
    if executor is None:
        return _from_threads(count, job, token)
    if dask is not None and isinstance(executor, dask.Client):
        return _from_dask(executor, count, job, token)
    return _from_futures(executor, count, job, token)


def serve(tasks: _native.Tasks, executor: Any, session: _native.Session, progress: Progress) -> BaseException | None:
    """Run the tasks on the executor until they are done or the run stops. Returns its exception if it fails.

    Without an executor they run on local threads: a picture may be drawn long after its cluster was closed.
    """
    with contextlib.closing(_replies(executor, tasks.count, tasks.job())) as batches:
        while not session.is_cancelled():
            try:
                replies = next(batches, None)
            except Exception as cause:
                tasks.fail(str(cause) if isinstance(cause, Error) else _describe(cause))
                return cause
            if replies is None:
                break
            for reply in replies:
                if isinstance(reply, bytes):
                    tasks.reply(reply)
                else:
                    tasks.fail(f"a reply is missing, and in its place is {abbreviated(reply)}")
            progress.update()
    tasks.close()
    return None


def _describe(cause: BaseException) -> str:
    """The type and the text of an exception, as valid UTF-8."""
    return f"{type(cause).__name__}: {cause}".removesuffix(": ").encode(errors="replace").decode()

"""Waiting for the extension module: Ctrl-C, progress and notices, and serving its tasks."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeVar

from . import _native
from ._errors import Error, notify
from ._progress import Progress

T = TypeVar("T")

# Python handles signals between two polls. Tasks for an executor are collected then too, so it polls more often.
_POLL_MILLISECONDS = 50
_POLL_MILLISECONDS_WITH_EXECUTOR = 5


def result_of(call: _native.Call[T]) -> T:
    """Wait for a call that cannot be cancelled. After Ctrl-C it finishes in the background."""
    while not call.wait(_POLL_MILLISECONDS):
        pass
    return call.result()


class Work:
    """One run, with the options that say how it is computed."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self.executor = options.get("executor")
        settings = {
            name: options[name] for name in ("engine", "budget", "threads", "simd", "explain") if name in options
        }
        self.session = _native.Session(has_executor=self.executor is not None, **settings)
        self._poll_milliseconds = _POLL_MILLISECONDS if self.executor is None else _POLL_MILLISECONDS_WITH_EXECUTOR
        self._display = options.get("progress")
        # What the executor raised, if it failed.
        self.cause: BaseException | None = None
        self.notices_given: list[str] = []

    def wait(self, call: _native.Call[T]) -> T:
        """Wait for a call of this run. Any exception on the way, such as Ctrl-C, cancels the run."""
        progress = Progress(self.session, self._display)
        try:
            while not call.wait(self._poll_milliseconds):
                progress.update()
                if (tasks := self.session.take_tasks()) is not None:
                    from ._executor import serve

                    self.cause = serve(tasks, self.executor, self.session, progress) or self.cause
        except BaseException:
            self.session.cancel()
            raise
        finally:
            progress.close()
        try:
            return call.result()
        except Error as error:
            raise error from self.cause

    def reader(self, options: Mapping[str, Any]) -> _native.Reader:
        """A reader of sources that is part of this run. Options that are not about reading are ignored."""
        return _native.Reader(self.session, {"normalize": False, **options})

    def give_notices(self) -> None:
        """Turn the run's notices into warnings."""
        for notice in self.session.take_notices():
            self.notices_given.append(notice)
            notify(notice)

"""A progress bar for a terminal or a notebook."""

from __future__ import annotations

import contextlib
import html
import shutil
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from . import _native

_SECONDS_BEFORE_THE_BAR = 1.0
_SECONDS_BETWEEN_UPDATES = 0.2
_WIDTH = 30


def _is_in_a_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _is_on_a_terminal() -> bool:
    with contextlib.suppress(AttributeError, ValueError):
        return sys.stderr.isatty()
    return False


class Progress:
    """Shows how far a run has come. `display` is the keyword `progress`."""

    def __init__(self, session: _native.Session, display: bool | Callable[[str, float], object] | None) -> None:
        self._session = session
        self._display = display
        self._start = time.monotonic()
        self._due = self._start + (0.0 if callable(display) else _SECONDS_BEFORE_THE_BAR)
        self._fraction = 0.0
        self._output: Any = None
        self._columns_used = 0

    def update(self) -> None:
        """Draw the bar again, if that is due."""
        now = time.monotonic()
        if now < self._due or self._display is False:
            return
        self._due = now + _SECONDS_BETWEEN_UPDATES
        label, fraction = self._session.progress()
        self._fraction = max(self._fraction, fraction)
        if callable(self._display):
            self._display(label, self._fraction)
        elif self._display or threading.current_thread() is threading.main_thread():
            label = "".join(letter if letter.isprintable() else " " for letter in label[:200])
            text = f"{int(100 * self._fraction):3}%  {now - self._start:.0f} s  {label}"
            if _is_in_a_notebook():
                self._show_html(f'<progress value="{self._fraction:.3f}"></progress> <code>{html.escape(text)}</code>')
            elif self._display or _is_on_a_terminal():
                bar = ("#" * int(_WIDTH * self._fraction)).ljust(_WIDTH, "-")
                self._show_line(f"{bar} {text}"[: shutil.get_terminal_size().columns - 1])

    def close(self) -> None:
        """Take the bar away."""
        if self._output is not None:
            self._output.update({"text/html": "", "text/plain": ""}, raw=True)
        if self._columns_used:
            self._show_line("")

    def _show_html(self, text: str) -> None:
        if self._output is None:
            self._output = sys.modules["IPython"].display.display({"text/html": text}, raw=True, display_id=True)
        else:
            self._output.update({"text/html": text}, raw=True)

    def _show_line(self, text: str) -> None:
        line, self._columns_used = text.ljust(self._columns_used), len(text)
        # A closed stream is no reason to lose the work.
        with contextlib.suppress(AttributeError, OSError, ValueError):
            sys.stderr.write(f"\r{line}\r")
            sys.stderr.flush()

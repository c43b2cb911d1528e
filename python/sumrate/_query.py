"""The steps that all questions share: from keywords to a sweep, and from a call to a report."""

from __future__ import annotations

import contextlib
import os
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, TypeVar

from . import _checks, _keywords, _native, _source
from ._errors import attach_partial, error_with_hint, notify
from ._picture import Picture
from ._report import Drawable, Report
from ._work import Work, result_of

R = TypeVar("R", bound=Report)

# Warnings are capped, since a sweep may have thousands of points that are too large.
_MAX_WARNINGS = 10
# A notebook draws a sweep by itself only if computing it took less than this.
_MAX_SECONDS_TO_DRAW_AUTOMATICALLY = 3.0


def answer(work: Work, call: _native.Call[tuple[Any, _native.Answer]], build: Callable[[Any, _native.Answer], R]) -> R:
    """Wait for a call, and build its report. A result that is too large gives a warning, and other failures raise."""
    try:
        contents = work.wait(call)
    except KeyboardInterrupt as stop:
        attach_partial(stop, lambda: build(*result_of(call)))
        raise
    finally:
        work.executor = None
    try:
        report = build(*contents)
        _warn_of_missing_results(report, work)
    except BaseException as stop:
        attach_partial(stop, lambda: build(*contents))
        raise
    return report


def _warn_of_missing_results(report: Report, work: Work) -> None:
    for error in report.unfinished:
        if error.kind not in ("too-large", "undefined"):
            raise error from work.cause
    work.give_notices()
    warnings = [*report._caveats(), *(f"a result is missing: {error}" for error in report.unfinished)]
    for warning in warnings[:_MAX_WARNINGS]:
        notify(warning)
    if len(warnings) > _MAX_WARNINGS:
        notify(f"and {len(warnings) - _MAX_WARNINGS} more")


class Query:
    """A source and the keywords of one call, checked and ready for its question."""

    def __init__(
        self, function_name: str, source: object, keywords: Mapping[str, object], extra_options: Collection[str]
    ) -> None:
        others = {name: value for name, value in keywords.items() if name != "letters"}
        self.options, parameters = _keywords.split(others, extra_options)
        self._wants_a_picture = any(name in self.options for name in ("plot", *_keywords.PICTURE))
        if self._wants_a_picture:
            _native.check_picture(_keywords.picture(self.options), self.options.get("plot"))
        if "out" in self.options:
            _native.write_file(self.options["out"], None)
        self._refuse_to_replace(source)
        self.work = Work(self.options)
        self._source = _source.load(source, self.options, self.work)
        # A source's own parameter of this name wins over the option.
        if "letters" in keywords and "letters" in self._source.parameters() and "letters" not in parameters:
            parameters["letters"] = keywords["letters"]
        else:
            self.options.update(_keywords.checked({"letters": keywords.get("letters")}))
        self._settings = _keywords.settings(parameters, self.options, self._source.parameters(), function_name)
        self.question = self._prepare()
        self.varying = self.question.varying()
        # A list of one value is a sweep too, so that the type of a result does not depend on a length.
        self.lists = [name for name, value in parameters.items() if _checks.is_list(value)]
        self.is_sweep = bool(self.varying or self.lists)
        self._start = time.monotonic()

    def _refuse_to_replace(self, source: object) -> None:
        is_same = False
        if "out" in self.options and isinstance(source, str | os.PathLike):
            with contextlib.suppress(OSError, ValueError):
                is_same = os.path.samefile(source, self.options["out"])
        if is_same:
            raise error_with_hint(f"the result would replace its source, {self.options['out']}", "choose another out=")

    def _prepare(self) -> _native.Question:
        get = self.options.get
        study = {
            "function": get("function"),
            "given": get("given"),
            "letters": get("letters", 1),
            "bindings": get("let", []),
            "schemes": get("scheme", []),
            "unit": get("unit", None),
        }
        return self.work.wait(_native.Question.prepare(self.work.session, self._source, study, self._settings))

    def is_still_a_sweep(self, fixed: Collection[str]) -> bool:
        """Whether one of the `fixed` parameters has several values. A formula is symbolic in the remaining one."""
        return any(name in fixed for name in [*self.varying, *self.lists])

    def check_curves(self, expressions: Sequence[str]) -> None:
        """Find what is wrong with a picture that was asked for, before any work is done."""
        if self._wants_a_picture:
            self.work.wait(self.question.check_figure(expressions, self.rows(), _keywords.picture(self.options)))

    def rows(self) -> dict[str, Any]:
        """Which schemes and converses the question is about."""
        get = self.options.get
        schemes_only = get("map", False) and not get("all", False)
        return {
            "only": get("only", []),
            "why": get("why", []),
            "leak": get("leak", False),
            "schemes_only": schemes_only,
        }

    def answer(
        self,
        call: _native.Call[tuple[Any, _native.Answer]],
        kind: Callable[[Any, _native.Answer, Mapping[str, Any]], R],
    ) -> R:
        """Wait for the report."""

        def build(contents: Any, native: _native.Answer) -> R:
            report = kind(contents, native, self.options)
            vars(report)["_is_sweep"] = self.is_sweep
            return report

        try:
            return answer(self.work, call, build)
        finally:
            # The report outlives the call, and must not keep a cluster alive.
            self.options.pop("executor", None)

    def add_picture(self, report: Drawable, expressions: Sequence[str] = (), *, is_computed: bool = False) -> None:
        """Let a report draw itself, and write the file of `plot=`. `is_computed` says that drawing computes nothing."""
        native = report._answer
        assert native is not None
        hides_repeats = not (self.options.get("all") or "only" in self.options or report.unfinished)

        def draw(keywords: Mapping[str, Any], gives_notices: bool) -> Picture:
            if self.work.session.is_cancelled():
                # Ctrl-C ended an earlier picture, and with it the run.
                self.work = Work(self.options)
                self.question = self._prepare()
                self.work.session.take_notices()
            look = _keywords.picture({**self.options, **keywords})
            picture = Picture(self.work.wait(self.question.draw(native, expressions, self.rows(), look, hides_repeats)))
            for notice in self.work.session.take_notices():
                if gives_notices and notice not in self.work.notices_given:
                    notify(notice)
            return picture

        is_quick = bool(self.varying) and time.monotonic() - self._start < _MAX_SECONDS_TO_DRAW_AUTOMATICALLY
        report._draw = draw
        report._is_quick_to_draw = is_computed or ((is_quick or self._wants_a_picture) and not report.unfinished)
        if (path := self.options.get("plot")) is None:
            return
        if report.unfinished:
            notify(f"{path} was not written, as some results are missing")
            return
        try:
            report._picture = report.plot(path)
        except BaseException as stop:
            attach_partial(stop, lambda: report)
            raise

"""The answer of `check` and `prove`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from . import _html, _native
from ._errors import error_with_hint
from ._real import Real, floats, real
from ._report import ById, Parameters, Report, parameters_of, with_parameters


@dataclass(frozen=True, kw_only=True)
class Witness:
    """A point at which a claim fails, or is undecided.

    Attributes:
        parameters: The exact value of each parameter.
        left: The left side of the comparison there.
        right: The right side.
        command: A command line that prints both sides.
    """

    __module__ = "sumrate"
    parameters: Parameters
    left: Real
    right: Real
    command: str = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Finding:
    """The verdict on one claim. It is true if the claim is proved or, after `check`, holds.

    Attributes:
        id: The claim as it was given, or its id in a file.
        verdict: "proved", "fails" or "undecided"; or "holds", if it is only known to be true at the points tried.
        evidence: The grounds for the verdict, in a sentence.
        points: The number of points at which the two sides were compared.
        witness: Where it fails, or else where it is undecided.
    """

    __module__ = "sumrate"
    id: str
    verdict: str
    evidence: str
    points: int = field(repr=False)
    witness: Witness | None
    _needs_proof: bool = field(repr=False)

    @property
    def status(self) -> str:
        """The verdict, under the name that it has in JSON and in a DataFrame."""
        return self.verdict

    def __bool__(self) -> bool:
        return self.verdict == "proved" or (self.verdict == "holds" and not self._needs_proof)


class Findings(Report, ById[Finding, Finding]):
    """A sequence with a `Finding` for each claim. It is true if all are, so `assert sumrate.prove(...)` is a test.

    Attributes:
        rows: The findings, as a tuple.
        is_as_expected: Whether each verdict is the one that its file records. By default that is to be true.
    """

    __module__ = "sumrate"

    def __init__(
        self, fields: Mapping[str, Any], answer: _native.Answer, options: Mapping[str, Any], *, needs_proof: bool
    ) -> None:
        super().__init__(answer, options)

        def witness(point: Any, sides: Any, command: str) -> Witness:
            left, right = (real(side, self._digits) for side in sides)
            return Witness(parameters=parameters_of(point), left=left, right=right, command=command)

        self.rows = tuple(
            Finding(**{**row, "witness": row["witness"] and witness(*row["witness"])}, _needs_proof=needs_proof)
            for row in fields["findings"]
        )
        self.is_as_expected: bool = fields["is_as_expected"] and not self.unfinished

    def __bool__(self) -> bool:
        return all(self.rows) and not self.unfinished

    @property
    def verdict(self) -> str:
        """The verdict on all claims together, which is the weakest. An unfinished one counts as undecided."""
        verdicts = {row.verdict for row in self.rows} | ({"undecided"} if self.unfinished else set())
        return next((verdict for verdict in ("fails", "undecided", "holds") if verdict in verdicts), "proved")

    @property
    def status(self) -> str:
        """The verdict, under the name that it has in JSON and in a DataFrame."""
        return self.verdict

    @property
    def witness(self) -> Witness | None:
        """The witness of the first claim with the weakest verdict."""
        verdict = self.verdict
        return next((row.witness for row in self.rows if row.verdict == verdict), None)

    @property
    def evidence(self) -> str:
        """The evidence, if there is only one claim."""
        if len(self.rows) != 1:
            raise error_with_hint("each claim has its own evidence", "use findings[0].evidence")
        return self.rows[0].evidence

    def _html(self) -> str:
        header, rows = ["claim", "verdict", "evidence"], [[row.id, row.verdict, row.evidence] for row in self.rows]
        if any(row.witness for row in self.rows):
            header += ["left", "right"]
            for cells, row in zip(rows, self.rows, strict=True):
                cells += [str(row.witness.left), str(row.witness.right)] if row.witness else ["", ""]
        return _html.table(header, rows)

    def _columns(self) -> dict[str, list[Any]]:
        witnesses = [row.witness for row in self.rows]
        columns: dict[str, list[Any]] = {
            "id": [row.id for row in self.rows],
            "status": [row.verdict for row in self.rows],
            "evidence": [row.evidence for row in self.rows],
            "left": floats(witness.left if witness else None for witness in witnesses),
            "right": floats(witness.right if witness else None for witness in witnesses),
        }
        return with_parameters([witness.parameters if witness else {} for witness in witnesses], columns)

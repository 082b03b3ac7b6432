"""The solver in this process, as the engine for a program's formulas."""

from collections.abc import Callable
from typing import Any

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.client_copy import Progress, Watch
from trustsolve.local import prepared
from trustsolve.report.derivatives import derivatives_at
from trustsolve.search.runs import AnyRun, begin
from trustsolve.solver.driver.task import Task


class InProcess:
    """It serves one program."""

    def __init__(self) -> None:
        self._solved: tuple[dict[str, Any], Task] | None = None

    @property
    def has_jumps(self) -> bool:
        """Whether the solved formulas may have some."""
        return bool(self._solved and self._solved[1].problem.graph.has_gates)

    def solve(self, request: dict[str, Any], watch: Watch | None) -> dict[str, Any]:
        self._solved = request, (task := prepared(request))
        return (
            watched(begin(task), watch, task.problem.variables.blocks[0].span).result().model_dump()
        )

    def differentiate(self, request: dict[str, Any], x: Vector) -> dict[str, Any]:
        task = self._solved[1] if self._solved and self._solved[0] is request else prepared(request)
        return derivatives_at(task.problem, x)


def watched(
    run: AnyRun, watch: Watch | None, span: slice, must_end: Callable[[], bool] = bool
) -> AnyRun:
    """Runs it to its end, or until it is stopped."""
    for row in run:
        if row and watch and row.iteration and row.accepted and not row.start:
            progress = Progress(np.array(run.latest_variables[span]), row.objective, row.iteration)
            if not watch(progress):
                break
        if must_end():
            break
    return run

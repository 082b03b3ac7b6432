"""A program's functions may store what they compute, for each other, a callback or later code."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..tracing.numbers import Function, Vector, guarded
from .program import Answer, Program, Progress, Solver, Watch

_NEARBY = 1e-3


def minding_state(solver: Solver) -> Solver:
    """Before a callback and at the end, the last call is at the point that the program is given."""

    def solve(program: Program, watch: Watch | None) -> Answer:
        def call_at(x: Vector) -> None:
            guarded(program.objective or program.constraints[0].function)(x)

        def after_a_call(progress: Progress) -> bool:
            assert watch
            call_at(progress.x)
            return watch(progress)

        answer = solver(program, after_a_call if watch else None)
        call_at(answer.x)
        return answer

    return solve


def self_contained(program: Program) -> Program:
    """A constraint that reads what the objective has stored is made to call that first."""
    if not (program.constraints and (objective := program.objective)):
        return program
    start = program.start
    change = _NEARBY * np.where(start == 0, 1.0, np.abs(start)) / (1 + np.arange(len(start)))
    nearby = np.where(start + change <= program.upper, start + change, start - change)

    def values_after(x: Vector) -> list[Vector]:
        guarded(objective)(x.clip(program.lower, program.upper))
        return [guarded(each.function)(start) for each in program.constraints]

    def preceded(function: Function) -> Function:
        def both(x: Any) -> Any:
            objective(x.copy())
            return function(x)

        return both

    rows = [*program.constraints]
    pairs = zip(values_after(nearby), values_after(start), strict=True)
    for k, (one, other) in enumerate(pairs):
        if not np.array_equal(one, other, equal_nan=True):
            slopes = (given := rows[k].jacobian) and preceded(given)
            rows[k] = rows[k]._replace(function=preceded(rows[k].function), jacobian=slopes)
    return replace(program, constraints=rows)

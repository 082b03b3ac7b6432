"""Solves a program whose functions can only be called."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import itemgetter
from typing import Any

import numpy as np

from trustsolve.arrays import Matrix, Vector, all_finite, finite_part, largest, random_vector
from trustsolve.client_copy import (
    Answer,
    Program,
    TraceError,
    Watch,
    at_the_start,
    by_kind,
    comparison,
    declaration,
    guarded,
)
from trustsolve.local import prepared
from trustsolve.problem.calls import with_calls
from trustsolve.problem.differences.black_box import BlackBox
from trustsolve.problem.differences.box import Box, box_for
from trustsolve.scipy_style.engine import watched
from trustsolve.search.runs import begin

_MOST_VARIABLES = 3000  # all matrices are dense
_BEST, _POOR = 1e-13, 1e-4  # relative errors of a Jacobian
_ASIDE = 1e-6
_HUGE = 1e300  # a request's bound of this size is none


class _Counted:
    """Some of the program's functions as one, with their Jacobian if each has one."""

    def __init__(self, pairs: Sequence[tuple[Any, Any]], start: Vector) -> None:
        self.lengths = [len(at_the_start(function, start)) for function, _ in pairs]
        self._functions = [guarded(f, own) for (f, _), own in zip(pairs, self.lengths, strict=True)]
        self._slopes = [(each, own) for (_, each), own in zip(pairs, self.lengths, strict=True)]
        self.has_jacobian = all(each for _, each in pairs)
        self.calls, self.jacobian_calls, self.most_calls = 0, 0, np.inf

    def __call__(self, x: Vector) -> Vector:
        if self.calls >= self.most_calls or not all_finite(x):
            return np.full(sum(self.lengths), np.nan)
        self.calls += 1
        return np.concatenate([function(x) for function in self._functions])

    def jacobian(self, x: Vector) -> Matrix:
        if not all_finite(x):
            return np.full((sum(self.lengths), len(x)), np.nan)
        self.jacobian_calls += 1
        parts = (guarded(_dense(each), own * len(x))(x) for each, own in self._slopes)
        return np.concatenate([*parts]).reshape(-1, len(x))

    def black_box(self, box: Box, has_one_unit: bool) -> BlackBox:
        return BlackBox(self, self.jacobian if self.has_jacobian else None, box, has_one_unit)


def _dense(jacobian: Callable[[Vector], Any]) -> Callable[[Vector], Any]:
    """It may give a sparse matrix, or an operator."""

    def dense(x: Vector) -> Any:
        found = jacobian(x)
        return (
            found @ np.eye(len(x))
            if hasattr(found, "toarray") or hasattr(found, "matvec")
            else found
        )

    return dense


@np.errstate(all="ignore")
def solve_untraced(program: Program, watch: Watch | None, cause: str) -> Answer:
    """`cause` is why it has no trace."""
    if len(start := program.start) > _MOST_VARIABLES:
        raise TraceError(f"{cause}\nWithout a trace, the limit is {_MOST_VARIABLES:,} variables.")
    groups = [[(program.objective, program.jacobian)]] if program.objective else []
    groups += [[(each.function, each.jacobian) for each in program.constraints]]
    first, *_ = counted = [_Counted(pairs, start) for pairs in groups if pairs]
    box = box_for(counted, start, program.lower, program.upper)
    boxes = [each.black_box(box, each is first and bool(program.objective)) for each in counted]
    is_robust = program.loss not in (None, np.square)
    solved = [_with_loss(first, program.loss, box) if is_robust else boxes[0], *boxes[1:]]
    fields = _solved(program, counted, solved, watch)

    x = box.clip(np.array(fields["variables"]["x"], float))
    jacobian, accuracy = _jacobian(boxes[0], x)
    hessian = np.full((len(x),) * 2, np.nan)
    is_plain = program.objective and not (program.loss or program.constraints)
    if fields["outcome"] == "optimal" and is_plain and (box.lower < box.upper).any():
        hessian = boxes[0].curvature(x).hessian(np.ones(1))
    counts, source = fields["evaluations"], "jac" if solved[0].jacobian else "differences"
    counts |= {"functions": first.calls, "gradients": first.jacobian_calls or counts["gradients"]}
    fields["message"] += f" The function could not be traced, so its slopes come from {source}."
    if any(
        own.has_jacobian and not used.jacobian for own, used in zip(counted, solved, strict=True)
    ):
        fields["message"] += " A given Jacobian disagrees with its function, and was not used."
    return Answer(x, fields, lambda: jacobian, lambda: hessian, source, cause, accuracy)


def _solved(
    program: Program, counted: list[_Counted], functions: list[BlackBox], watch: Watch | None
) -> dict[str, Any]:
    """The fields of its result."""
    task, first = prepared(_request(program, counted)), counted[0]
    run = begin(replace(task, problem=with_calls(task.problem, functions)))
    first.most_calls = program.most_calls
    watched(run, watch, slice(None), lambda: first.calls >= first.most_calls)
    is_spent, first.most_calls = first.calls >= first.most_calls, np.inf
    fields = run.result().model_dump()
    if is_spent:
        message = f"Stopped after {program.most_calls:g} calls, at the best point so far."
        return fields | {"outcome": "iteration_limit", "message": message}
    return fields


def _request(program: Program, counted: list[_Counted]) -> dict[str, Any]:
    """The variable `value` stands for all values of the functions."""
    parameters: dict[str, Any] = {}

    def constant(values: Any) -> str:
        parameters[name := f"p{len(parameters)}"] = np.clip(values, -_HUGE, _HUGE).tolist()
        return name

    first = counted[0].lengths[0] if program.objective else 0
    objective = f"sum(value[:{first}]^2)/2" if program.loss else "value[0]"
    rows, lengths = [], counted[-1].lengths if program.constraints else []
    for constraint, length in zip(program.constraints, lengths, strict=True):
        for kind, least, most in by_kind(length, constraint.lower, constraint.upper):
            rows.append(
                comparison(f"value[{constant(first + kind.nonzero()[0])}]", least, most, constant)
            )
        first += length
    variables = {
        "x": declaration(program.start, program.lower, program.upper),
        "value": {"size": first},
    }
    options = {
        name: own for name, own in program.settings.get("options", {}).items() if name != "global"
    }
    request = {"variables": variables, "subject_to": rows, "parameters": parameters}
    return (
        request
        | ({"minimize": objective} if program.objective else {})
        | dict(program.settings, options=options)
    )


def _with_loss(residuals: _Counted, loss: Any, box: Box) -> BlackBox:
    """The signed roots of the losses are the residuals of a plain sum of squares."""

    def roots(x: Vector) -> Vector:
        values = residuals(x)
        return np.copysign(np.sqrt(guarded(loss, len(values))(values)), values)

    residuals.has_jacobian = False
    return BlackBox(roots, None, box, has_one_unit=True)


def _jacobian(function: BlackBox, x: Vector) -> tuple[Matrix, float]:
    """And the largest relative error of its columns. On a kink, it is that of one side."""
    box, found = function.box, (np.full((len(function(x)), len(x)), np.nan), np.inf)
    for point in (
        x,
        box.clip(x + box.inward(x, _ASIDE * box.fine_scales(x) * random_vector(len(x)))),
    ):
        if found[1] > _POOR and all_finite(function(point)) and (box.lower < box.upper).any():
            slopes = function.slopes(point)
            errors = np.linalg.norm(slopes.errors, axis=1) @ np.abs(slopes.inverse)
            error = largest(finite_part(errors / np.linalg.norm(slopes.jacobian, axis=0)))
            is_scalar = len(slopes.jacobian) == 1  # a gradient of 0 has no relative error
            found = min(
                found, (slopes.jacobian, max(_BEST, error * (not is_scalar))), key=itemgetter(1)
            )
    return found

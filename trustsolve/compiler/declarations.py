"""The variables and parameters of a request, as checked arrays."""

import math
from typing import Any

import numpy as np

from trustsolve.arrays import Mask, Vector
from trustsolve.errors import LimitExceeded, Mistake, invalid, quote
from trustsolve.language.limits import NO_BOUND, Limits
from trustsolve.language.request import Request, Variable
from trustsolve.language.spellings import plain_name
from trustsolve.language.tokens import KEYWORDS, can_be_declared
from trustsolve.language.validation import field_name
from trustsolve.problem.variables import Block, Variables


def check_names(request: Request) -> None:
    """Every declared name must be usable in a formula, and be declared once."""
    seen: dict[str, str] = {}
    for section in ("parameters", "variables", "definitions"):
        for name in getattr(request, section):
            if (plain := plain_name(name)) in seen:
                cause = f"is already declared in {seen[plain]}"
            elif plain in KEYWORDS:
                cause = "is a word of the language; choose another name"
            elif not can_be_declared(name):
                cause = "is not a name: use letters, digits and '_', and no digit first"
            else:
                seen[plain] = section
                continue
            raise invalid(field_name([section, name]), f"{quote(name)} {cause}")


def read_parameters(request: Request) -> dict[str, float | Vector]:
    return {
        name: _array(value, ["parameters", name]) if isinstance(value, list) else value
        for name, value in request.parameters.items()
    }


def read_variables(request: Request, limits: Limits) -> Variables:
    blocks, given, total = [], [], 0
    for name, declared in request.variables.items():
        shape, columns = _read_variable(name, declared)
        blocks.append(Block(name, total, shape))
        given.append(columns)
        total += math.prod(shape)
        if total > limits.variables:
            message = f"there are more variables than the limit of {limits.variables:,}"
            raise LimitExceeded(Mistake(field_name(["variables", name]), message))
    start, lower, upper = np.empty((3, total))
    for block, columns in zip(blocks, given, strict=True):
        where = block.span if block.shape else block.first
        start[where], lower[where], upper[where] = columns
    drop_huge_bounds(lower, upper)
    variables = Variables(blocks, start, lower, upper)
    _check_bounds(variables, ~((lower <= upper) & (lower < math.inf) & (upper > -math.inf)))
    return variables


def drop_huge_bounds(lower: Vector, upper: Vector) -> None:
    is_range = lower < upper
    lower[is_range & (lower <= -NO_BOUND)] = -math.inf
    upper[is_range & (upper >= NO_BOUND)] = math.inf


def _read_variable(name: str, declared: Any) -> tuple[tuple[int, ...], list[float | Vector]]:
    """The variable's shape, and its start, lower and upper values: each one number, or flat."""
    if not isinstance(declared, Variable):
        declared = Variable.model_construct(start=declared)
    size = declared.size
    shape = None if size is None else tuple(size) if isinstance(size, list) else (size,)
    origin = "size"
    columns: list[float | Vector] = []
    for key, absent in (("start", 0.0), ("lower", -math.inf), ("upper", math.inf)):
        value = getattr(declared, key)
        if not isinstance(value, list):
            columns.append(absent if value is None else value)
            continue
        path = ["variables", name, key]
        array = _array(value, path, absent)
        if array.size == 0:
            raise invalid(field_name(path), "the list is empty")
        if shape is None:
            shape, origin = array.shape, key
        if array.shape != shape:
            message = f"has size {list(array.shape)}, but {origin} gives {list(shape)}"
            raise invalid(field_name(path), message)
        columns.append(array.ravel())
    return shape or (), columns


def _array(values: list[Any], path: list[str], absent: float = math.nan) -> Vector:
    if values and isinstance(values[0], list):
        for number, row in enumerate(values):
            if len(row) != len(values[0]):
                message = f"this row has {len(row)} entries, but the first has {len(values[0])}"
                raise invalid(field_name([*path, number]), message)
    array = np.array(values, float)
    if np.isnan(array).any():
        array[np.equal(np.array(values, object), np.array(None))] = absent
    return array


def _check_bounds(variables: Variables, impossible: Mask) -> None:
    if impossible.any():
        position = int(impossible.argmax())
        block = variables.block_at(position)
        raise invalid(
            field_name(["variables", block.name]),
            f"no value of {block.entry_name(position)} lies between lower "
            f"{variables.lower[position]:g} and upper {variables.upper[position]:g}",
        )

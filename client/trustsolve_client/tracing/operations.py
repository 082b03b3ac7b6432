"""NumPy's and SciPy's operations on arrays of ids, each as a formula of the service's language."""

import math
from functools import partial
from typing import Any

import numpy as np

from .tape import Ids, Tape

SUMS = ("{0} + {1}", "{0} - {1}")
_SAME_NAME = "exp log log2 log10 log1p expm1 sqrt cbrt sin cos tan sinh cosh tanh erf erfc gamma"
_RENAMED = {
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{"absolute": "abs", "fabs": "abs", "gammaln": "lgamma", "expit": "sigmoid"},
    **{"ndtr": "normcdf", "log_ndtr": "log_normcdf"},
}
_OF_TWO = {
    **{name: name for name in ("hypot", "logaddexp", "xlogy", "huber")},
    **{"arctan2": "atan2", "maximum": "max", "minimum": "min"},
}
_RELATIONS = {
    **{"less": "<", "less_equal": "<=", "equal": "=="},
    **{"greater": ">", "greater_equal": ">=", "not_equal": "!="},
}
_TESTS = {f"where({{0}} {sign} {{1}}, 1, 0)": sign for sign in _RELATIONS.values()}

UFUNCS = {
    **{name: f"{name}({{0}})" for name in _SAME_NAME.split()},
    **{name: f"{ours}({{0}})" for name, ours in _RENAMED.items()},
    **{name: f"{ours}({{0}}, {{1}})" for name, ours in _OF_TWO.items()},
    **dict(zip(_RELATIONS, _TESTS, strict=True)),
    **dict(zip(("add", "subtract"), SUMS, strict=True)),
    **dict.fromkeys(("power", "float_power"), "{0}^{1}"),
    **dict.fromkeys(("positive", "conjugate"), "{0}"),
    **dict.fromkeys(("logical_and", "bitwise_and"), "where({0} != 0 and {1} != 0, 1, 0)"),
    **dict.fromkeys(("logical_or", "bitwise_or"), "where({0} != 0 or {1} != 0, 1, 0)"),
    **dict.fromkeys(("logical_not", "invert"), "where({0} == 0, 1, 0)"),
    **dict.fromkeys(("deg2rad", "radians"), "{0}*pi/180"),
    **dict.fromkeys(("rad2deg", "degrees"), "{0}*180/pi"),
    "multiply": "{0}*{1}",
    "divide": "{0}/{1}",
    "negative": "-{0}",
    "square": "{0}^2",
    "reciprocal": "1/{0}",
    "exp2": "2^{0}",
    "sign": "where({0} > 0, 1, where({0} < 0, -1, 0))",
    "logit": "log({0}/(1 - {0}))",
    "log_expit": "-softplus(-{0})",
    "entr": "-xlogy({0}, {0})",
    "rel_entr": "xlogy({0}, {0}) - xlogy({0}, {1})",
}
"""By the ufunc's name."""
ON_FLOATS = {"bitwise_and": np.logical_and, "bitwise_or": np.logical_or, "invert": np.logical_not}
"""A trace holds truth values as 0 and 1."""
REDUCTIONS = {
    **{"add": "sum", "multiply": "prod", "logaddexp": "logsumexp"},
    **{"maximum": "max", "minimum": "min"},
}


def entrywise(tape: Tape, template: str, compute: Any, *operands: Ids) -> Ids:
    shape = np.broadcast_shapes(*(each.shape for each in operands))
    flat = [
        each.reshape(()) if each.size == 1 else np.broadcast_to(each, shape).ravel()
        for each in operands
    ]
    return tape.record(template, compute, flat, shape)


def reduce(tape: Tape, ufunc: np.ufunc, ids: Ids, axis: Any, keepdims: bool) -> Ids:
    """The array is not empty."""
    name, compute = REDUCTIONS[ufunc.__name__], partial(ufunc.reduce, axis=-1)
    every = np.arange(ids.ndim)
    axes = every if axis is None else every[np.atleast_1d(axis)]
    kept = [length for k, length in enumerate(ids.shape) if k not in axes]
    rows = np.moveaxis(ids, [*axes], range(-len(axes), 0)).reshape(math.prod(kept), -1)
    if rows.shape[1] == 1:
        found = rows.reshape(kept).copy()
    elif len(rows) == 1:
        found = tape.record(f"{name}({{0}})", compute, [rows[0]], tuple(kept))
    else:
        found = tape.record(f"{name}({{0}}, axis=1)", compute, [rows], tuple(kept))
    return np.expand_dims(found, (*axes,)) if keepdims else found


def matrix_product(tape: Tape, left: Ids, right: Ids) -> Ids:
    """Of vectors and matrices."""
    shape = left.shape[:-1] + right.shape[1:]
    if math.prod(shape) == 1:
        products = entrywise(tape, "{0}*{1}", np.multiply, left.ravel(), right.ravel())
        return reduce(tape, np.add, products, None, False).reshape(shape)
    template = "ravel({0} @ {1})" if len(shape) > 1 else "{0} @ {1}"
    return tape.record(template, np.matmul, [left, right], shape)


def choose(tape: Tape, test: Ids, chosen: Ids, other: Ids) -> Ids:
    if (known := tape.values(test)) is not None:
        return np.where(known != 0, chosen, other)
    owners = tape.owners(test)
    block = tape.blocks[owners.flat[0]]
    if (sign := _TESTS.get(block.template)) is None or (owners != owners.flat[0]).any():
        return entrywise(tape, "where({0} != 0, {1}, {2})", np.where, test, chosen, other)
    # With the comparison itself in view, the solver can find an optimum on its edge.
    sides = [np.broadcast_to(each, block.size)[test - block.first] for each in block.operands]
    compare = block.compute
    assert compare
    return entrywise(
        tape,
        f"where({{0}} {sign} {{1}}, {{2}}, {{3}})",
        lambda left, right, *branches: np.where(compare(left, right), *branches),
        *map(np.asarray, sides),
        chosen,
        other,
    )

"""NumPy's functions that work on whole traced arrays. Any other is done entry by entry."""

from functools import partial
from typing import Any

import numpy as np

from . import operations
from .tape import Tape
from .values import FUNCTIONS, Array, entry_by_entry, lift, refuse, wrap

# These only move entries, or fill in the id 0, which stands for the number 0.
_OF_ONE = (
    "reshape ravel transpose swapaxes moveaxis squeeze expand_dims broadcast_to flip flipud fliplr "
    "roll tile repeat take delete diagonal diag triu tril copy real split array_split "
    "hsplit vsplit atleast_1d atleast_2d"
)
_IN_PLACE = {"fill_diagonal": 0, "copyto": 0, "put": 1, "putmask": 1, "place": 1}
_OF_A_LIST = "concatenate stack hstack vstack column_stack"


def traced_variables(tape: Tape) -> Array:
    return Array(tape, tape.variables.copy())


def _moved(function: Any, tape: Tape, array: Any, *args: Any, **keywords: Any) -> Any:
    found = function(lift(tape, array), *args, **keywords)
    return [wrap(tape, each) for each in found] if isinstance(found, list) else wrap(tape, found)


def _joined(function: Any, tape: Tape, arrays: Any, *args: Any, **keywords: Any) -> Any:
    return wrap(tape, function([lift(tape, each) for each in arrays], *args, **keywords))


def _written(
    function: Any, place: int, tape: Tape, target: Any, *args: Any, **keywords: Any
) -> None:
    """For a function that changes its first argument.

    The values are the one at `place` after it.
    """
    given = [lift(tape, each) if k == place else each for k, each in enumerate(args)]
    if not isinstance(target, Array) or len(args) <= place:
        refuse(tape, f"it writes with np.{function.__name__}. Assign with [...] = in its place")
    function(target.ids, *given, **keywords)


def _append(tape: Tape, arr: Any, values: Any, axis: Any = None) -> Any:
    return wrap(tape, np.append(lift(tape, arr), lift(tape, values), axis))


def _full_like(tape: Tape, a: Any, fill_value: Any, dtype: Any = None, shape: Any = None) -> Any:
    shape = np.shape(a) if shape is None else shape
    if dtype is not None and np.dtype(dtype).kind in "biu":
        return np.full(shape, fill_value, dtype)
    return wrap(tape, np.full(shape, lift(tape, fill_value)))


def _filled_like(value: float, tape: Tape, a: Any, dtype: Any = None, *, shape: Any = None) -> Any:
    return _full_like(tape, a, value, dtype, shape)


def _reduced(ufunc: np.ufunc, tape: Tape, a: Any, axis: Any = None, **keywords: Any) -> Any:
    return ufunc.reduce(a, axis=axis, **keywords)


def _mean(tape: Tape, a: Any, axis: Any = None, **keywords: Any) -> Any:
    total = np.sum(a, axis, **keywords)
    return total / (a.size / total.size)


def _var(tape: Tape, a: Any, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
    total = np.sum((a - np.mean(a, axis, keepdims=True)) ** 2, axis, keepdims=keepdims)
    return total / (a.size / total.size - ddof)


def _std(tape: Tape, a: Any, *args: Any, **keywords: Any) -> Any:
    return np.sqrt(np.var(a, *args, **keywords))


def _diff(tape: Tape, a: Any, n: int = 1, axis: int = -1, **ends: Any) -> Any:
    if ends:
        return entry_by_entry(tape, np.diff, a, n, axis, **ends)
    moved = np.moveaxis(a, axis, 0)
    for _ in range(n):
        moved = moved[1:] - moved[:-1]
    return np.moveaxis(moved, 0, axis)


def _cumsum(tape: Tape, a: Any, axis: Any = None) -> Any:
    if a.size < 2 or (a.ndim > 1 and axis is not None):
        return entry_by_entry(tape, np.cumsum, a, axis)
    return wrap(tape, tape.record("cumsum({0})", np.cumsum, [a.ids.ravel()], (a.size,)))


def _dot(tape: Tape, a: Any, b: Any) -> Any:
    left, right = wrap(tape, lift(tape, a)), wrap(tape, lift(tape, b))
    if max(left.ndim, right.ndim) > 2:
        return entry_by_entry(tape, np.dot, left, right)
    return left @ right if left.ndim and right.ndim else left * right


def _outer(tape: Tape, a: Any, b: Any) -> Any:
    return wrap(tape, lift(tape, a).reshape(-1, 1)) * wrap(tape, lift(tape, b).ravel())


def _norm(tape: Tape, x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    if ord not in (None, "fro") and (isinstance(axis, tuple) or (axis is None and x.ndim > 1)):
        refuse(tape, "it takes a norm of a matrix. Of those, only the default one can be traced")
    if ord in (None, 2, "fro"):
        return np.sqrt(np.sum(x**2, axis, keepdims=keepdims))
    if ord == np.inf:
        return np.max(abs(x), axis, keepdims=keepdims)
    if not ord >= 1:
        refuse(tape, f"it takes a norm of order {ord}. The order must be at least 1")
    return np.sum(abs(x) ** ord, axis, keepdims=keepdims) ** (1 / ord)


def _where(tape: Tape, condition: Any, x: Any = None, y: Any = None) -> Any:
    if x is None or y is None:
        refuse(tape, "it asks where a test of a variable holds. Write np.where(test, a, b)")
    return wrap(tape, operations.choose(tape, *(lift(tape, each) for each in (condition, x, y))))


def _clip(
    tape: Tape, a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None
) -> Any:
    lower, upper = (min if a_min is None else a_min), (max if a_max is None else a_max)
    for limit, nearer, none in (lower, np.maximum, -np.inf), (upper, np.minimum, np.inf):
        if not (limit is None or (isinstance(limit, float) and limit == none)):
            a = nearer(a, limit)
    return a


def _interp(tape: Tape, x: Any, xp: Any, fp: Any) -> Any:
    at, knots, values = (lift(tape, each) for each in (x, xp, fp))
    flat = at.reshape(()) if at.size == 1 else at.ravel()
    return wrap(
        tape, tape.record("interp({0}, {1}, {2})", np.interp, [flat, knots, values], at.shape)
    )


def _polyval(tape: Tape, p: Any, x: Any) -> Any:
    at = wrap(tape, lift(tape, x))
    terms = [each * at**power if power else each for power, each in enumerate([*p][::-1])]
    return sum(terms, np.zeros(at.shape))


def _piecewise(
    tape: Tape, x: Any, condlist: Any, funclist: Any, *args: Any, **keywords: Any
) -> Any:
    """A later condition wins, and one more function than conditions is the default."""
    tests = condlist if isinstance(condlist, list | tuple) else [condlist]
    pieces = [each(x, *args, **keywords) if callable(each) else each for each in funclist]
    found = pieces[len(tests)] if len(pieces) > len(tests) else 0.0
    for test, piece in zip(tests, pieces, strict=False):
        found = _where(tape, test, piece, found)
    return np.broadcast_to(found, np.shape(x))


def _select(tape: Tape, condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for test, choice in reversed([*zip(condlist, choicelist, strict=True)]):
        default = _where(tape, test, choice, default)
    return default


def _refused(name: str, tape: Tape, *_: Any, **__: Any) -> Any:
    refuse(tape, f"np.{name} asks whether a value is defined. Write np.where(test, a, b)")


def _of_a_matrix(
    template: str, compute: Any, is_matrix: bool, tape: Tape, a: Any, *more: Any
) -> Any:
    operands = [lift(tape, each) for each in (a, *more)]
    if operands[0].ndim != 2 or operands[-1].ndim > 2:
        refuse(tape, "it has a stack of matrices. Take them one by one")
    shape = operands[-1].shape if is_matrix else ()

    def computed(*values: Any) -> Any:
        try:
            return compute(*values)
        except np.linalg.LinAlgError:
            return np.full(shape, np.nan)

    text = f"ravel({template})" if len(shape) > 1 else template
    text = f"sum({text})" if is_matrix and operands[-1].size == 1 else text
    return wrap(tape, tape.record(text, computed, operands, shape))


def _logdet(matrix: Any) -> Any:
    """As in the language, it has a value where all leading minors are positive."""
    signs = [np.linalg.slogdet(matrix[:k, :k])[0] for k in range(1, len(matrix) + 1)]
    return np.linalg.slogdet(matrix)[1] if min(signs) > 0 else np.nan


def _slogdet(tape: Tape, a: Any) -> Any:
    found = _of_a_matrix("logdet({0})", _logdet, False, tape, a)
    return type(np.linalg.slogdet(np.eye(1)))(np.float64(1.0), found)


def _measured(function: Any, tape: Tape, array: Any, *args: Any, **keywords: Any) -> Any:
    return function(array.ids, *args, **keywords)


_REDUCERS = {"sum": np.add, "prod": np.multiply, "max": np.maximum, "min": np.minimum}
_REDUCERS |= {"amax": np.maximum, "amin": np.minimum}
_BY_NAME: dict[str, Any] = {
    **{name: partial(_moved, getattr(np, name)) for name in _OF_ONE.split()},
    **{name: partial(_joined, getattr(np, name)) for name in _OF_A_LIST.split()},
    **{name: partial(_written, getattr(np, name), place) for name, place in _IN_PLACE.items()},
    **{name: partial(_measured, getattr(np, name)) for name in ("shape", "ndim", "size")},
    **{name: partial(_reduced, ufunc) for name, ufunc in _REDUCERS.items()},
    **dict.fromkeys(("zeros_like", "empty_like"), partial(_filled_like, 0.0)),
    **{"ones_like": partial(_filled_like, 1.0), "full_like": _full_like, "append": _append},
    **{"mean": _mean, "var": _var, "std": _std, "diff": _diff, "cumsum": _cumsum, "dot": _dot},
    **{"outer": _outer, "where": _where, "clip": _clip, "interp": _interp, "polyval": _polyval},
    **{"piecewise": _piecewise, "select": _select, "nan_to_num": partial(_refused, "nan_to_num")},
}
FUNCTIONS.update({getattr(np, name): own for name, own in _BY_NAME.items()})
FUNCTIONS[np.linalg.norm], FUNCTIONS[np.linalg.slogdet] = _norm, _slogdet
FUNCTIONS[np.linalg.solve] = partial(_of_a_matrix, "solve({0}, {1})", np.linalg.solve, True)
FUNCTIONS[np.linalg.inv] = partial(_of_a_matrix, "inv({0})", np.linalg.inv, True)
FUNCTIONS[np.linalg.det] = partial(_of_a_matrix, "det({0})", np.linalg.det, False)

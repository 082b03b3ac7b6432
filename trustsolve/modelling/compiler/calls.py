"""The built-in functions, on single values and on arrays."""

from collections.abc import Callable
from functools import cache, partial, reduce
from inspect import Signature, signature
from typing import Any

from trustsolve.modelling.compiler import calculus, complex_values, hints
from trustsolve.modelling.compiler.arrays import matrices, shaping, statistics
from trustsolve.modelling.compiler.arrays.broadcasting import entrywise, transposed, with_new_axis
from trustsolve.modelling.compiler.arrays.grouping import reduce_by
from trustsolve.modelling.compiler.arrays.interpolation import interp
from trustsolve.modelling.compiler.arrays.reductions import (
    matrix_product,
    reduce_array,
    running_sum,
)
from trustsolve.modelling.compiler.arrays.shaping import (
    along_last_axis,
    axes_of,
    plain_number,
    whole_number,
)
from trustsolve.modelling.compiler.complex_values import Either
from trustsolve.modelling.compiler.core.evaluator import Evaluator
from trustsolve.modelling.compiler.core.faults import Misuse
from trustsolve.modelling.compiler.core.frames import Frame
from trustsolve.modelling.compiler.core.labels import Label
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.values import Array, Complex, Operand, as_array, layout_of
from trustsolve.modelling.limits import NO_BOUND
from trustsolve.modelling.syntax import tree
from trustsolve.modelling.syntax.vocabulary import CALLABLE, REDUCTIONS
from trustsolve.problem.functions import FUNCTIONS
from trustsolve.problem.logarithms import STABLE_LOGARITHMS

_LINEAR = ("sum", "mean", "diff", "cumsum", "transpose", "ravel", "diag", "trace", "values")
_BY_COLUMN = (*REDUCTIONS, "std", "var", "median")  # as methods of a table in pandas


def built_in_call(expansion: Evaluator, node: tree.Call, frame: Frame) -> Either:
    scope, name, given = expansion.scope, node.function, node.arguments
    if name not in CALLABLE:
        raise Misuse(hints.unknown_function(name, scope))
    if name in FUNCTIONS and name not in REDUCTIONS:
        return _entry_by_entry(expansion, node, frame)
    if name == "count":
        return _count(expansion, node, frame)
    arguments: list[Any] = [expansion.value_or_complex(each, frame) for each in given]
    keywords = {key: expansion.value(each, frame) for key, each in node.keywords.items()}
    if name in ("complex", *complex_values.OWN_FUNCTIONS) or Complex in map(type, arguments):
        return _of_complex(scope, node, arguments, keywords)
    return _of_real(scope, node, arguments, keywords)


def _count(expansion: Evaluator, node: tree.Call, frame: Frame) -> Operand:
    scope, (test, *others) = expansion.scope, node.arguments
    was_counting, scope.is_counting = scope.is_counting, True
    try:
        found = expansion.value(test, frame)
    finally:
        scope.is_counting = was_counting
    body = test.body if isinstance(test, tree.Comprehension) else test
    is_test = isinstance(body, tree.Comparison | tree.Logic) or getattr(found, "is_test", False)
    if others or not is_test:
        raise Misuse("count takes one test, as in count(x > 0); the number of entries is len(x)")
    keywords = {key: expansion.value(each, frame) for key, each in node.keywords.items()}
    return _of_real(scope, node, [found], keywords)


def _of_complex(
    scope: Scope, node: tree.Call, arguments: list[Any], keywords: dict[str, Operand]
) -> Either:
    name, (first, *others) = node.function, arguments
    if name == "complex" and len(others) == 1 and not (keywords or Complex in map(type, arguments)):
        return complex_values.made_of(scope, first, *others)
    if name in complex_values.OWN_FUNCTIONS and not (others or keywords):
        return complex_values.applied(scope, name, first)
    if name in ("complex", *complex_values.OWN_FUNCTIONS):
        raise Misuse(f"write it as {name}({'re, im' if name == 'complex' else 'z'})")
    if name == "norm" and Complex not in map(type, others):
        sizes: Any = complex_values.applied(scope, "abs", first)
        return _of_real(scope, node, [sizes, *others], keywords)
    if name in ("size", "shape"):
        return _of_real(scope, node, [complex_values.parts_of(z)[0] for z in arguments], keywords)
    if name not in _LINEAR or others:
        raise Misuse(complex_values.NOT_HERE)
    return Complex(*(_of_real(scope, node, [part], keywords) for part in first))


def _of_real(
    scope: Scope, node: tree.Call, arguments: list[Operand], keywords: dict[str, Operand]
) -> Operand:
    name, given = node.function, node.arguments
    axes = layout_of(arguments[0]).labels
    if (
        node.is_method
        and name in _BY_COLUMN
        and len(axes) > 1
        and any(axes)
        and not _has_axis(node)
    ):
        advice = f"write .{name}(axis=0) for each column, or {name}(...) for all entries"
        raise Misuse(f"on a labelled table, pandas and NumPy read this differently; {advice}")
    has_axis = node.is_numpy and len(given) == 2 and axes and not tree.names_in(given[1])
    if name in ("sum", "prod", "min", "max") and len(given) > 1 and not (keywords or has_axis):
        if name in ("sum", "prod") and any(isinstance(each, tree.Number) for each in given):
            raise Misuse(
                f"{name} takes an array or a loop; write an axis as axis=0, else use + or *"
            )
        return _of_several(scope, name, arguments)
    handler = _HANDLERS.get(name)
    try:
        _signature(handler).bind(scope, *arguments, **keywords)
    except TypeError:
        raise Misuse(f"write it as {_usage(name)}") from None
    assert handler
    return handler(scope, *arguments, **keywords)


def _has_axis(node: tree.Call) -> bool:
    return len(node.arguments) > 1 or bool(node.keywords.keys() - {"ddof"})


def _entry_by_entry(expansion: Evaluator, node: tree.Call, frame: Frame) -> Either:
    scope, name, given = expansion.scope, node.function, node.arguments
    wanted, inner = FUNCTIONS[name].arguments, given[0]
    if len(given) != wanted or node.keywords:
        count = len(given) + len(node.keywords)
        raise Misuse(f"{name} takes {wanted} argument{'s' * (wanted > 1)}, not {count}")
    if isinstance(inner, tree.Comprehension) and inner.at == node.at:
        raise Misuse(f"{name} takes no 'for'; sum, prod, min, max and mean do")
    compute: Callable[..., Any] = partial(scope.arithmetic.apply, name)
    if (
        name == "log"
        and isinstance(inner, tree.Call)
        and not (inner.is_declared or inner.keywords)
        and inner.function in STABLE_LOGARITHMS
        and len(inner.arguments) == 1
    ):
        compute, given = partial(scope.arithmetic.logarithm_of, inner.function), inner.arguments
    if name not in complex_values.FUNCTIONS:
        return entrywise(scope, compute, *[expansion.value(each, frame) for each in given])
    if isinstance(value := expansion.value_or_complex(given[0], frame), Complex):
        if given is not node.arguments:
            raise Misuse(complex_values.NOT_HERE)
        return complex_values.applied(scope, name, value)
    return entrywise(scope, compute, value)


def _of_several(scope: Scope, name: str, values: list[Operand]) -> Operand:
    """`min` and `max` work entry by entry. `sum` and `prod` take all entries together."""
    arithmetic = scope.arithmetic
    if name == "sum":
        totals: Any = [_reduced(name, scope, value) for value in values]
        return arithmetic.add([1.0] * len(totals), *map(scope.computed_once, totals))
    if name == "prod":
        return reduce(arithmetic.times, [_reduced(name, scope, value) for value in values])  # type: ignore[arg-type]
    while len(values) > 1:
        pairs = [values[k : k + 2] for k in range(0, len(values), 2)]
        values = [
            entrywise(scope, partial(arithmetic.apply, name), *p) if len(p) == 2 else p[0]
            for p in pairs
        ]
    return values[0]


def _reduced(
    name: str,
    scope: Scope,
    x: Operand,
    axis: Any = None,
    *,
    keepdims: Any = 0.0,
    order: float = 2.0,
) -> Operand:
    array = as_array(x)
    axes = axes_of(array, axis)
    result = reduce_array(scope, name, array, axes, order)
    for each in axes if plain_number(keepdims, "keepdims") else ():
        result = with_new_axis(as_array(scope.computed_once(result)), each)
    return result


def _reduction(name: str) -> Callable[..., Operand]:
    def handler(
        scope: Scope, x: Operand, axis: Any = None, *, keepdims: Any = 0.0, by: Any = None
    ) -> Operand:
        if by is None:
            return _reduced(name, scope, x, axis, keepdims=keepdims)
        if axis is not None or plain_number(keepdims, "keepdims"):
            raise Misuse("by groups the first axis, and takes no axis and no keepdims")
        return reduce_by(scope, name, x, by)

    return handler


def _norm(
    scope: Scope, x: Operand, ord: Any = None, axis: Any = None, keepdims: Any = 0.0
) -> Operand:
    if ord is None or (isinstance(ord, Label) and ord.labels.names == ("fro",)):
        return _reduced("norm", scope, x, axis, keepdims=keepdims)
    if len(axes_of(as_array(x), axis)) > 1:
        raise Misuse("of a matrix there is only norm(A), the root of all squares; or give an axis")
    if (order := plain_number(ord, "the order of a norm")) < 1:
        raise Misuse("the order of a norm is 1 or more, or inf")
    return _reduced("norm", scope, x, axis, keepdims=keepdims, order=order)


def _hypot(scope: Scope, a: Operand, b: Operand) -> Operand:
    def length(*sides: Any) -> Any:
        squares = (scope.arithmetic.power(side, 2.0) for side in sides)
        return scope.computed_once(scope.arithmetic.power(scope.arithmetic.plus(*squares), 0.5))

    return entrywise(scope, length, a, b)


def _clip(scope: Scope, x: Operand, lower: Operand, upper: Operand) -> Operand:
    for operation, end, none in ("max", lower, -NO_BOUND), ("min", upper, NO_BOUND):
        if not (isinstance(end, float) and end == none):
            x = entrywise(scope, partial(scope.arithmetic.apply, operation), x, end)
    return x


def _dot(scope: Scope, a: Operand, b: Operand) -> Operand:
    axes = [len(layout_of(each).shape) for each in (a, b)]
    if min(axes) > 1 and axes[1] > 2:
        raise Misuse("dot takes at most two axes on the right; for stacks of matrices, write '@'")
    return (
        matrix_product(scope, a, b) if min(axes) else entrywise(scope, scope.arithmetic.times, a, b)
    )


def _sumproduct(scope: Scope, *arrays: Operand) -> Operand:
    return _reduced("sum", scope, reduce(partial(entrywise, scope, scope.arithmetic.times), arrays))


def _outer(scope: Scope, a: Operand, b: Operand) -> Operand:
    column = with_new_axis(shaping.ravel(scope, a), 1)
    return entrywise(
        scope, scope.arithmetic.times, column, with_new_axis(shaping.ravel(scope, b), 0)
    )


def _trace(scope: Scope, matrix: Operand) -> Operand:
    if len(layout_of(matrix).shape) != 2:
        raise Misuse(
            f"trace takes a matrix, but this has the shape {layout_of(matrix).description}"
        )
    return _reduced("sum", scope, shaping.diag(scope, matrix))


def _diff(scope: Scope, x: Operand, n: Any = 1.0, axis: Any = -1.0) -> Operand:
    if calculus.is_timed(scope, n):
        raise Misuse("diff takes the differences of entries; for a derivative, write a prime: y'")

    def differences(array: Array) -> Array:
        for _ in range(min(whole_number(n, "n"), array.layout.shape[-1])):
            scope.budget.spend(1000 + 4 * array.layout.size)  # each round is a layer of the graph
            array, positions = scope.computed_once(array), array.layout.positions()
            labels = (*array.layout.labels[:-1], None)
            ends = (
                array.rearranged(part, labels, scope.algebra)
                for part in (positions[..., 1:], positions[..., :-1])
            )
            array = as_array(entrywise(scope, scope.arithmetic.minus, *ends))
        return array

    return along_last_axis(scope, x, axis, differences)


def _cumsum(scope: Scope, x: Operand, axis: Any = None) -> Operand:
    if axis is None:
        x, axis = shaping.ravel(scope, x), 0.0
    return along_last_axis(scope, x, axis, partial(running_sum, scope))


def _transpose(scope: Scope, x: Operand) -> Operand:
    return transposed(scope, x, range(len(x.layout.shape))[::-1]) if isinstance(x, Array) else x


_HANDLERS: dict[str, Callable[..., Operand]] = {
    **{name: _reduction(name) for name in REDUCTIONS},
    "norm": _norm,
    "count": _reduction("sum"),
    "integral": calculus.integral,
    "hypot": _hypot,
    "clip": _clip,
    "interp": interp,
    "diff": _diff,
    "dot": _dot,
    "sumproduct": _sumproduct,
    "outer": _outer,
    "trace": _trace,
    "cumsum": _cumsum,
    "transpose": _transpose,
    **shaping.FUNCTIONS,
    **statistics.FUNCTIONS,
    **matrices.FUNCTIONS,
}
_USAGES = {
    "where": "test, a, b",
    "power": "base, exponent",
    "range": "start, stop, step",
    **dict.fromkeys(["norm.sf", "norm.logsf", "norm.logpdf"], "x, loc, scale"),
}


@cache
def _signature(handler: Callable[..., Operand] | None) -> Signature:
    return signature(handler) if handler else Signature()


def _usage(name: str) -> str:
    parameters = list(_signature(_HANDLERS.get(name)).parameters.values())[1:]
    shown = [each.name + "=..." * (each.default is not each.empty) for each in parameters]
    return f"{name}({_USAGES.get(name) or ', '.join(shown) or 'x'})"

"""`inv`, `solve`, `det` and `logdet`.

Data goes to LAPACK. For variables the elimination is written out in the graph, which gives exact
derivatives. It cannot pivot there, so each function uses a method that needs no pivoting.
"""

from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np

from trustsolve.arrays import EPSILON, Matrix
from trustsolve.modelling.compiler.arrays.broadcasting import entrywise, spread, with_new_axis
from trustsolve.modelling.compiler.arrays.reductions import matrix_product, reduce_array
from trustsolve.modelling.compiler.arrays.shaping import concatenate, unlabelled
from trustsolve.modelling.compiler.core.faults import Misuse, TooLarge
from trustsolve.modelling.compiler.core.labels import Labels
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.values import (
    Array,
    Layout,
    Operand,
    as_array,
    gathered,
    number,
)
from trustsolve.problem.algebra import VARYING

_MOST_ROWS = {"inv": 60, "solve": 60, "logdet": 60, "det": 12}  # of a matrix with variables
_INSTEAD = {
    "det": "for a positive definite one, use logdet",
    "logdet": "declare its Cholesky factor L as variables, with L @ L.T == A",
}
_ALL, _FIRST, _REST = slice(None), slice(1), slice(1, None)


def _inv(scope: Scope, matrix: Operand) -> Operand:
    a, rows, columns = _square(scope, "inv", matrix)
    identity = Array.of(np.eye(a.layout.shape[0]))
    inverse = _solved(scope, a, identity) if _varies(a) else _inverse_of_data(a)
    return Array(inverse.flat, Layout(inverse.layout.shape, (columns, rows), inverse.layout.count))


def _solve(scope: Scope, matrix: Operand, b: Operand) -> Operand:
    (a, rows, columns), right = _square(scope, "solve", matrix), as_array(b)
    own = right.layout
    if len(own.shape) not in (1, 2) or own.shape[0] != a.layout.shape[0] or own.lengths is not None:
        raise Misuse(
            f"the shapes {a.layout.description} and {own.description} do not fit for solve"
        )
    ordered = Layout(own.shape, (rows or own.labels[0], *own.labels[1:]), own.count)
    sides = as_array(unlabelled(scope, Array(spread(scope, right, ordered), ordered)))
    sides = sides if len(own.shape) == 2 else with_new_axis(sides, 1)
    if _varies(a):
        x = _solved(scope, a, sides)
    else:
        x = as_array(matrix_product(scope, _inverse_of_data(a), sides))
        if not _varies(sides):  # one refinement gives the digits of a direct solve
            left_over = entrywise(scope, scope.arithmetic.minus, sides, matrix_product(scope, a, x))
            correction = matrix_product(scope, _inverse_of_data(a), left_over)
            x = as_array(entrywise(scope, scope.arithmetic.plus, x, correction))
    return Array(x.flat, Layout(own.shape, (columns, *own.labels[1:]), x.layout.count))


def _det(scope: Scope, matrix: Operand) -> Operand:
    """By minors, each computed once. Without a division, it is smooth where it is 0 too."""
    a = _square(scope, "det", matrix)[0]
    if not _varies(a):
        return _one_for_each(scope, a, np.linalg.det(_stack(a)))
    n, minors = a.layout.shape[0], _part(scope, a, 0)
    places: dict[tuple[int, ...], int] = {(k,): k for k in range(n)}
    for row in range(1, n):
        sets = [*combinations(range(n), row + 1)]
        smaller = np.array([[places[s[:k] + s[k + 1 :]] for k in range(row + 1)] for s in sets])
        signs = Array.of((-1.0) ** (row + np.arange(row + 1)))
        entries = entrywise(
            scope, scope.arithmetic.times, _part(scope, a, row, np.array(sets)), signs
        )
        minors = _sum_of_products(scope, entries, _part(scope, minors, smaller), 1)
        places = {own: place for place, own in enumerate(sets)}
    return _part(scope, minors, 0)


def _logdet(scope: Scope, matrix: Operand) -> Operand:
    """Of variables, the sum of the logarithms of the pivots, which must all be positive."""
    a = _square(scope, "logdet", matrix)[0]
    if not _varies(a):
        signs, logarithms = np.linalg.slogdet(_stack(a))
        if (signs <= 0).any():
            raise Misuse("the determinant is not positive, so it has no logarithm")
        return _one_for_each(scope, a, logarithms)
    pivots = [_part(scope, a, 0, _FIRST)]
    while a.layout.shape[0] > 1:
        factors = entrywise(scope, scope.arithmetic.over, _part(scope, a, 0, _REST), pivots[-1])
        a = _less_product(
            scope, _part(scope, a, _REST, _REST), _part(scope, a, _REST, _FIRST), factors
        )
        pivots.append(_part(scope, a, 0, _FIRST))
    logarithms = entrywise(
        scope, lambda flat: scope.arithmetic.apply("log", flat), concatenate(scope, *pivots)
    )
    return reduce_array(scope, "sum", as_array(logarithms), [0])


def _solved(scope: Scope, a: Array, b: Array) -> Array:
    """By modified Gram-Schmidt on [A B], which is stable and is smooth wherever A is regular.

    See Björck, BIT 7 (1967).
    """
    n, rows = a.layout.shape[0], []
    rest = as_array(scope.computed_once(concatenate(scope, a, b, axis=1.0)))
    for _ in range(n):
        column, others = _part(scope, rest, _ALL, _FIRST), _part(scope, rest, _ALL, _REST)
        products = _sum_of_products(scope, column, rest, 0)
        parts = _part(scope, products, _REST), _part(scope, products, _FIRST)
        rows.append(scope.computed_once(entrywise(scope, scope.arithmetic.over, *parts)))
        rest = _less_product(scope, others, column, rows[-1])
    x = with_new_axis(as_array(rows.pop()), 0)
    for known, row in enumerate(reversed(rows), start=1):
        taken = _sum_of_products(scope, _part(scope, row, slice(known), None), x, 0)
        own = entrywise(scope, scope.arithmetic.minus, _part(scope, row, slice(known, None)), taken)
        x = as_array(concatenate(scope, with_new_axis(as_array(own), 0), x))
    return x


def _square(scope: Scope, name: str, x: Operand) -> tuple[Array, Labels | None, Labels | None]:
    """The matrix without labels, and those of its rows and its columns. Its size is checked."""
    array = as_array(x)
    layout = array.layout
    if len(layout.shape) != 2 or not 0 < layout.shape[0] == layout.shape[1]:
        raise Misuse(f"{name} takes a square matrix, but this has the shape {layout.description}")
    n, (rows, columns) = layout.shape[0], layout.labels
    if _varies(array) and n > _MOST_ROWS[name]:
        advice = _INSTEAD.get(name, "declare a variable z with the constraint A @ z == b")
        limit = f"{name} of variables takes at most {_MOST_ROWS[name]} rows, and this has {n}"
        raise TooLarge(f"{limit}; {advice}")
    work = (n * 2**n if name == "det" else n**3) if _varies(array) else n**2 * (1 + n / 1000)
    scope.budget.spend(layout.outer * work)
    if rows and columns and rows.matches(columns):
        columns = rows
    flat = number(spread(scope, array, Layout(layout.shape, (rows, columns), layout.count)))
    return scope.computed_once(Array(flat, Layout.plain(layout.shape, layout.count))), rows, columns


def _varies(array: Array) -> bool:
    return isinstance(array.flat, VARYING)


def _stack(a: Array) -> Matrix:
    return np.asarray(a.flat, float).reshape(a.layout.outer, *a.layout.shape)


def _inverse_of_data(a: Array) -> Array:
    stack = _stack(a)
    try:
        inverse = np.linalg.inv(stack)
    except np.linalg.LinAlgError:
        inverse = np.full_like(stack, np.inf)
    # No scaling of rows or columns changes these products, which are huge near a singular matrix.
    if not np.abs(stack * inverse.transpose(0, 2, 1)).max(initial=0) * EPSILON * 10 < 1:
        raise Misuse("this matrix is singular, or so nearly that no digit of its inverse is right")
    return Array(inverse.astype(float).ravel(), a.layout)


def _one_for_each(scope: Scope, a: Array, values: Any) -> Operand:
    layout = Layout.plain((), a.layout.count)
    numbers = Array.of(scope.arithmetic.finite(values))
    return gathered(numbers, np.arange(layout.size), layout, scope.algebra)


def _part(scope: Scope, x: Operand, *indices: Any) -> Operand:
    array = as_array(x)
    positions = array.layout.positions()[(_ALL, *indices)]
    return array.rearranged(positions, [None] * (positions.ndim - 1), scope.algebra)


def _sum_of_products(scope: Scope, a: Operand, b: Operand, axis: int) -> Operand:
    products = as_array(entrywise(scope, scope.arithmetic.times, a, b))
    return scope.computed_once(reduce_array(scope, "sum", products, [axis]))


def _less_product(scope: Scope, a: Operand, b: Operand, c: Operand) -> Array:
    """a - b*c"""
    product = entrywise(scope, scope.arithmetic.times, b, scope.computed_once(c))
    return as_array(scope.computed_once(entrywise(scope, scope.arithmetic.minus, a, product)))


FUNCTIONS: dict[str, Callable[..., Operand]] = {
    "inv": _inv,
    "solve": _solve,
    "det": _det,
    "logdet": _logdet,
}

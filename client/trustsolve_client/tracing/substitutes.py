"""Stands in, while a trace is made, for functions that would turn a traced value into numbers.

Unlike most of NumPy they have no protocol for that. A call without a traced value goes to the
original, so other threads notice nothing.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial, wraps
from threading import RLock
from typing import Any

import numpy as np

from .values import traced_in, whole

_LOCK = RLock()
_SPARSE = [
    f"{form}_{kind}" for form in ("csr", "csc", "coo", "dia", "lil") for kind in ("array", "matrix")
]


@contextmanager
def substitutes() -> Iterator[None]:
    with _LOCK, ExitStack() as undo:
        for owner, name, substitute in _of_the_loaded_libraries():
            original = getattr(owner, name)
            undo.callback(
                *(
                    (setattr, owner, name, original)
                    if name in vars(owner)
                    else (delattr, owner, name)
                )
            )
            setattr(owner, name, _either(original, substitute))
        yield


def _of_the_loaded_libraries() -> Iterator[tuple[Any, str, Callable[..., Any]]]:
    if special := sys.modules.get("scipy.special"):
        yield special, "logsumexp", _logsumexp
        yield (
            special,
            "softmax",
            lambda x, axis=None: np.exp(x - _logsumexp(x, axis, keepdims=True)),
        )
    if stats := sys.modules.get("scipy.stats"):
        from . import distributions  # it needs SciPy

        for owner, names in (
            (stats.rv_continuous, distributions.CONTINUOUS),
            (stats.rv_discrete, distributions.DISCRETE),
        ):
            yield from ((owner, name, partial(distributions.evaluate, name)) for name in names)
    if sparse := sys.modules.get("scipy.sparse"):
        yield from ((getattr(sparse, name), "__matmul__", _sparse_product) for name in _SPARSE)


def _either(original: Callable[..., Any], substitute: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(original)
    def call(*args: Any, **keywords: Any) -> Any:
        if not any(map(traced_in, (*args, *keywords.values()))):
            return original(*args, **keywords)
        return substitute(*map(whole, args), **{name: whole(v) for name, v in keywords.items()})

    return call


def _logsumexp(a: Any, axis: Any = None, *, keepdims: Any = False) -> Any:
    return np.logaddexp.reduce(a, axis=axis, keepdims=keepdims)


def _sparse_product(matrix: Any, vector: Any) -> Any:
    """Each row is padded to the longest."""
    rows = matrix.tocsr()
    lengths = np.diff(rows.indptr)
    if vector.ndim != 1 or not rows.nnz:
        return matrix.toarray() @ vector
    is_entry = np.arange(lengths.max()) < lengths[:, None]
    weights, columns = np.zeros(is_entry.shape), np.zeros(is_entry.shape, np.intp)
    weights[is_entry], columns[is_entry] = rows.data, rows.indices
    return np.sum(weights * vector[columns], axis=1)

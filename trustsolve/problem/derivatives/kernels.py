"""The derivatives of a shape as one NumPy function, which evaluates all its instances at once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from trustsolve.problem.derivatives import source_cache
from trustsolve.problem.derivatives.namespace import NAMESPACE
from trustsolve.problem.operations import Shape

_CACHED_KERNELS = 4096


@dataclass(frozen=True)
class Kernel:
    derivatives: Callable[..., list[Any]]
    """From the operands: the first derivative for each, then the second for each of `pairs`."""
    pairs: list[tuple[int, int]]
    """The pairs of blanks, i <= j, whose second derivative is not zero."""


@lru_cache(_CACHED_KERNELS)
def kernel(shape: Shape) -> Kernel:
    if not (source := source_cache.load(shape)):
        from trustsolve.problem.derivatives.lambdified import lambdified  # SymPy is slow to load

        source = lambdified(shape)
        source_cache.store(shape, source)
    defined: dict[str, Any] = {}
    exec(source.code, dict(NAMESPACE), defined)
    (derivatives,) = defined.values()
    return Kernel(derivatives, source.pairs)

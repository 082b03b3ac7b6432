"""The choices that `auto` varies between its attempts."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import attrgetter

from trustsolve.arrays import Vector
from trustsolve.solver.methods.start import PUSH
from trustsolve.solver.nlp.nlp import NLP


@dataclass(frozen=True, kw_only=True)
class Strategy:
    first_radius: float = 1.0
    """Times √n."""
    sizes: Callable[[NLP], Vector] = attrgetter("scaling.sizes")
    """Gives the unit in which each variable is measured."""
    objective_weight: float = 1.0
    """A small one makes the first barrier heavy, and the iterates keep clear of the bounds."""
    gauss_newton: bool = True
    """Whether a sum of squares gets Gauss-Newton steps while they do well."""
    relaxation: float = 0.0
    """The fraction of the tolerance by which rows may be missed, to make room inside them."""
    pivots: bool = False
    """Whether a small sparse system is factored as a dense one, which is slower but stabler."""
    push: float = PUSH
    """How far inside its bounds the start is put."""
    first_bound_multiplier: float = 1.0
    """A small one means a light barrier, which does not draw the iterates away from the start."""
    is_warm: bool = False
    """Whether to begin with the multipliers of an earlier solution."""
    tries_square: bool = False
    """Whether a square system begins with Newton steps on its equations."""
    adaptive_barrier: bool = True
    regularization: float = 1e-8
    """Of a sparse factorization: less is truer to nearly dependent rows, but less stable."""


FIRST = Strategy(tries_square=True)
WARM = Strategy(tries_square=True, is_warm=True, push=1e-5, first_bound_multiplier=1e-5)
NEIGHBOUR = replace(WARM, push=1e-3, first_bound_multiplier=1e-3)
"""For a start that solves the same problem within other bounds."""
STAY_NEAR = Strategy(first_radius=0.1, push=1e-4, first_bound_multiplier=1e-4)

"""The choices that `auto` varies between its attempts. The defaults are those of `interior`."""

from dataclasses import dataclass

from trustsolve.methods.start import PUSH


@dataclass(frozen=True, kw_only=True)
class Strategy:
    first_radius: float = 1.0
    """Times √n."""
    sizes_from_start: bool = False
    """Whether a start below 1 is taken as the natural size of its variable."""
    push: float = PUSH
    """How far inside its bounds the start is put."""
    first_bound_multiplier: float = 1.0
    """A small one means a light barrier, which does not draw the iterates away from the start."""
    is_warm: bool = False
    """Whether to begin with the multipliers of an earlier solution."""
    adaptive_barrier: bool = True
    regularization: float = 1e-8
    """Of a sparse factorization: less is truer to nearly dependent rows, but less stable."""


WARM = Strategy(is_warm=True, push=1e-5, first_bound_multiplier=1e-5)

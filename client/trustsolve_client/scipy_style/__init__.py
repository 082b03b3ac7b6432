"""The functions of `scipy.optimize`, on top of one way to solve a `Program`."""

from .evolution import Evolution
from .fitting import Fitting
from .minimization import Minimization
from .program import Solver
from .roots import Roots
from .state import minding_state


class SciPyStyle(Minimization, Fitting, Roots, Evolution):
    def __init__(self, solver: Solver) -> None:
        super().__init__(minding_state(solver))

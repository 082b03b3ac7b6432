"""The functions of `scipy.optimize`, on top of one way to solve a `Program`."""

from .evolution import Evolution
from .fitting import Fitting
from .minimization import Minimization
from .roots import Roots


class SciPyStyle(Minimization, Fitting, Roots, Evolution):
    pass

"""Problems of CUTEst (Gould, Orban and Toint), from the S2MPJ collection (Gratton and Toint)."""

import importlib
import importlib.metadata
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_SOURCE = "optiprofiler/problem_libs/s2mpj/src"
_NO_BOUND = 1e20


@dataclass(frozen=True)
class Problem:
    sif: Any
    """S2MPJ's own object, with the groups and elements of the problem's SIF file."""
    start: Array
    lower: Array
    """The bounds of the variables, then those of the constraints. So is `upper`."""
    upper: Array

    def objective(self, x: Array) -> tuple[float, Array]:
        """The value and the gradient."""
        if not (len(self.sif.objgrps) or hasattr(self.sif, "H")):
            return 0.0, np.zeros(len(x))
        value, gradient = self.sif.fgx(x)
        return value, gradient.ravel()

    def bounded(self, x: Array) -> tuple[Array, Array]:
        """The variables followed by the constraints, and the Jacobian of that vector."""
        if len(self.lower) == len(x):
            return x, np.eye(len(x))
        values, jacobian = self.sif.cJx(x)
        return np.append(x, values), np.vstack([np.eye(len(x)), jacobian.toarray()])


def load(name: str) -> Problem:
    """The problem at its default size."""
    # The problems import `s2mpjlib` as a top-level module. optiprofiler itself is not imported.
    folder = str(importlib.metadata.distribution("optiprofiler").locate_file(_SOURCE))
    if folder not in sys.path:
        sys.path.append(folder)
    sif = getattr(importlib.import_module(f"python_problems.{name}"), name)()
    sif.getglobs()
    lower = np.append(sif.xlower, getattr(sif, "clower", [])).astype(float)
    upper = np.append(sif.xupper, getattr(sif, "cupper", [])).astype(float)
    lower[lower <= -_NO_BOUND], upper[upper >= _NO_BOUND] = -np.inf, np.inf
    return Problem(sif, sif.x0.ravel().astype(float), lower, upper)

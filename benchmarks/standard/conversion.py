"""An S2MPJ problem as a request, by running its element and group functions on formulas."""

import inspect
import textwrap
from functools import cache
from typing import Any

import numpy as np

from benchmarks.standard.formula import Formula, text
from benchmarks.standard.s2mpj import Problem


def to_request(problem: Problem) -> dict[str, Any]:
    """The variables are x1, x2 and so on, in S2MPJ's order."""
    sif, n = problem.sif, len(problem.start)
    x = np.array([Formula(f"x{k + 1}") for k in range(n)])
    fields = {"start": problem.start, "lower": problem.lower, "upper": problem.upper}
    variables = {
        x[k].text: {field: float(of[k]) for field, of in fields.items() if np.isfinite(of[k])}
        for k in range(n)
    }
    objective = sum(_group(sif, group, x) for group in sif.objgrps)
    if hasattr(sif, "H"):
        objective += _quadratic(sif.H.toarray(), x)
    rows = zip(getattr(sif, "congrps", []), problem.lower[n:], problem.upper[n:], strict=True)
    constraints = [_constraint(text(_group(sif, group, x)), *bounds) for group, *bounds in rows]
    return {"variables": variables, "minimize": text(objective), "subject_to": constraints}


def _group(sif: Any, group: int, x: Any) -> Any:
    """g(linear part + weighted elements - constant) / scale."""
    total: Any = 0.0
    if hasattr(sif, "A") and group < sif.A.shape[0]:
        row = sif.A[group]
        total += sum(a * x[k] for k, a in zip(row.indices, row.data, strict=True))
    elements = _entry(sif, "grelt", group, [])
    weights = _entry(sif, "grelw", group, np.ones(len(elements)))
    for element, weight in zip(elements, weights, strict=False):
        arguments = x[list(sif.elvar[element]), None]
        total += weight * _symbolic(getattr(sif, sif.elftype[element]))(sif, 1, arguments, element)
    total -= np.asarray(_entry(sif, "gconst", group, 0.0)).item()
    if (function := _entry(sif, "grftype", group, "TRIVIAL")) != "TRIVIAL":
        total = _symbolic(getattr(sif, function))(sif, 1, total, group)
    scale = _entry(sif, "gscale", group, 1.0)
    return total / scale if abs(scale) > 1e-15 else total  # S2MPJ ignores a smaller scale


def _entry(sif: Any, table: str, group: int, default: Any) -> Any:
    """S2MPJ's tables may be missing, end early or hold None."""
    entries = getattr(sif, table, [])
    return entries[group] if group < len(entries) and entries[group] is not None else default


@cache
def _symbolic(function: Any) -> Any:
    """A copy of an element or group function whose internal variables may hold formulas."""
    source = textwrap.dedent(inspect.getsource(function))
    scope = function.__globals__ | {"to_scalar": np.ndarray.item}
    exec(source.replace("IV_ = np.zeros(", "IV_ = np.zeros(dtype=object, shape="), scope)
    return scope[function.__name__]


def _quadratic(hessian: Any, x: Any) -> Any:
    """x'Hx / 2, with one term for each pair of variables."""
    upper = (np.triu(hessian) + np.tril(hessian, -1).T) / 2
    return sum(upper[i, j] * (x[i] * x[j]) for i, j in np.argwhere(upper))


def _constraint(body: str, lower: float, upper: float) -> str:
    if lower == upper:
        return f"{body} == {text(lower)}"
    if upper == np.inf:
        return f"{body} >= {text(lower)}"
    if lower == -np.inf:
        return f"{body} <= {text(upper)}"
    return f"{text(lower)} <= {body} <= {text(upper)}"

"""The operations of a graph, in terms of the engine's own."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from trustsolve.problem.operations import NAMED_POWERS, OPERATIONS
from trustsolve.search.engine.model import Unsupported
from trustsolve.search.engine.primitives import Primitives
from trustsolve.search.engine.quantities import Quantities, combined
from trustsolve.solver.analysis.intervals import RANGES, Range

Q: TypeAlias = Quantities


def _plus(a: Q, constant: float, weight: float = 1.0) -> Q:
    return combined((weight, a), plus=constant)


def _power(p: Primitives, base: Q, exponent: Q) -> Q:
    if not exponent.units.any():
        return p.power(base, exponent.offsets)
    if (base.low <= 0).any():
        raise Unsupported("it has no varying exponent of a base that may not be positive")
    return p.exp(p.times(exponent, p.log(base)))


def _xlogy(p: Primitives, a: Q, b: Q) -> Q:
    if (b.low <= 0).any():
        raise Unsupported("it has no xlogy at 0")
    return p.times(a, p.log(b))


def _sigmoid(p: Primitives, a: Q) -> Q:
    return p.power(_plus(p.exp(_plus(a, 0, -1)), 1), -1)


def _hyperbolic(sign: float, p: Primitives, a: Q) -> Q:
    return combined((0.5, p.exp(a)), (sign / 2, p.exp(_plus(a, 0, -1))))


def _huber(p: Primitives, delta: Q, r: Q) -> Q:
    """r²/2 - max(|r| - δ, 0)²/2."""
    excess = combined((1, p.abs(r)), (-1, delta))
    beyond = combined((0.5, excess), (0.5, p.abs(excess)))
    return combined((0.5, p.power(r, 2)), (-0.5, p.power(beyond, 2)))


def _inverse(name: str, residual: Callable[[Primitives, Q, Q], Q], p: Primitives, a: Q) -> Q:
    """A new variable y, for which the residual of y and a is 0."""
    if p.is_optional.any():
        raise Unsupported(f"it has no {name} within a branch")
    ends, values = RANGES[name](a.range), OPERATIONS[name](a.values)
    y = p.variables(ends, np.abs(OPERATIONS[name](a.sizes.clip(max=0.5))) + 1e-300, values, False)
    p.require(residual(p, y, a), 0.0, 0.0)
    return y


def _tan(p: Primitives, a: Q) -> Q:
    y = p.variables(RANGES["tan"](a.range), np.ones(len(a.units)), np.tan(a.values), False)
    p.require(_tangent_less(p, a, y), 0.0, 0.0)
    return y


def _tangent_less(p: Primitives, angle: Q, value: Q) -> Q:
    return combined((1, p.wave("sin", angle)), (-1, p.times(value, p.wave("cos", angle))))


def _atan2(p: Primitives, y: Q, x: Q) -> Q:
    if (x.low <= 0).any():
        raise Unsupported("it has atan2 only in the right half plane")
    return _COMPOSED["atan"](p, _COMPOSED["over"](p, y, x))


def _less(function: Callable[[Primitives, Q], Q]) -> Callable[[Primitives, Q, Q], Q]:
    return lambda p, y, a: combined((1, function(p, y)), (-1, a))


_RESIDUALS: dict[str, Callable[[Primitives, Q, Q], Q]] = {
    "asin": _less(lambda p, y: p.wave("sin", y)),
    "acos": _less(lambda p, y: p.wave("cos", y)),
    "atan": _tangent_less,
    "asinh": _less(partial(_hyperbolic, -1)),
    "acosh": _less(partial(_hyperbolic, 1)),
    "cbrt": _less(lambda p, y: p.power(y, 3)),
    "lambertw": _less(lambda p, y: p.times(y, p.exp(y))),
}
_COMPOSED: dict[str, Callable[..., Q]] = {
    **{name: partial(Primitives.power, exponent=k) for k, name in NAMED_POWERS.items()},
    **{name: partial(_inverse, name, residual) for name, residual in _RESIDUALS.items()},
    **{name: getattr(Primitives, name) for name in ("times", "exp", "log")},
    "gate": Primitives.times,
    "over": lambda p, a, b: p.times(a, p.power(b, -1)),
    "power": _power,
    "monomial": _power,
    "sin": lambda p, a: p.wave("sin", a),
    "cos": lambda p, a: p.wave("cos", a),
    "tan": _tan,
    "atan2": _atan2,
    "log10": lambda p, a: _plus(p.log(a), 0, 1 / np.log(10)),
    "log2": lambda p, a: _plus(p.log(a), 0, 1 / np.log(2)),
    "log1p": lambda p, a: p.log(_plus(a, 1)),
    "expm1": lambda p, a: _plus(p.exp(a), -1),
    "xlogy": _xlogy,
    "sinh": partial(_hyperbolic, -1),
    "cosh": partial(_hyperbolic, 1),
    "tanh": lambda p, a: _plus(_sigmoid(p, _plus(a, 0, 2)), -1, 2),
    "atanh": lambda p, a: combined((0.5, p.log(_plus(a, 1))), (-0.5, p.log(_plus(a, 1, -1)))),
    "sigmoid": _sigmoid,
    "softplus": lambda p, a: p.log(_plus(p.exp(a), 1)),
    "logaddexp": lambda p, a, b: p.log(combined((1, p.exp(a)), (1, p.exp(b)))),
    "normpdf": lambda p, a: _plus(p.exp(_plus(p.power(a, 2), 0, -0.5)), 0, (2 * np.pi) ** -0.5),
    "huber": _huber,
}


def applied(name: str, primitives: Primitives, *operands: Q) -> Q:
    """Raises Unsupported. The kinks are not here, since their form depends on their use."""
    if name not in _COMPOSED:
        raise Unsupported(f"it has no function {name}")
    found = _COMPOSED[name](primitives, *operands)
    known: Range = RANGES[name](*(each.range for each in operands))
    return found._replace(low=np.fmax(found.low, known.low), high=np.fmin(found.high, known.high))

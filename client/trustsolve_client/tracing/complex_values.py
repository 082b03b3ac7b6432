"""Complex values in a trace, as pairs of real ones."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

_LINEAR = "sum mean cumsum diff ravel reshape transpose squeeze flip roll tile repeat copy trace"
_JOINING = "concatenate stack hstack vstack column_stack"
_MOST_FACTORS = 8


class Complex(NDArrayOperatorsMixin):
    """Each part is traced or plain."""

    __pandas_priority__ = 5000

    def __init__(self, real: Any, imag: Any) -> None:
        shape = np.broadcast_shapes(np.shape(real), np.shape(imag))
        self.real, self.imag = (
            part if np.shape(part) == shape else np.broadcast_to(part, shape)
            for part in (real, imag)
        )

    shape = property(lambda self: np.shape(self.real))
    ndim = property(lambda self: np.ndim(self.real))
    size = property(lambda self: np.size(self.real))
    T = property(np.transpose)
    conj = conjugate = lambda self: np.conjugate(self)
    flatten = lambda self: np.ravel(self)  # noqa: E731
    __iadd__, __isub__ = NDArrayOperatorsMixin.__add__, NDArrayOperatorsMixin.__sub__
    __imul__, __itruediv__ = NDArrayOperatorsMixin.__mul__, NDArrayOperatorsMixin.__truediv__

    def __getattr__(self, name: str) -> Any:
        if name not in _LINEAR.split():
            raise AttributeError(f"a traced complex array has no '{name}'")
        return partial(getattr(np, name), self)

    def __getitem__(self, index: Any) -> "Complex":
        return Complex(self.real[index], self.imag[index])

    def __len__(self) -> int:
        return len(self.real)

    def __bool__(self) -> bool:
        raise TypeError("a test of a complex value")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        return apply(ufunc, method, inputs, keywords)

    def __array_function__(self, function: Any, types: Any, args: Any, keywords: Any) -> Any:
        name, (first, *rest) = function.__name__, args
        if name in _JOINING.split():
            pairs = [*map(_pair, first)]
            return Complex(
                *(
                    function(parts, *rest, **keywords)
                    for parts in zip(*((z.real, z.imag) for z in pairs), strict=True)
                )
            )
        if name in _LINEAR.split():
            return Complex(
                *(function(part, *rest, **keywords) for part in (first.real, first.imag))
            )
        if name in ("real", "imag", "shape", "ndim", "size"):
            return getattr(first, name)
        if name == "angle":
            is_in_degrees = rest[0] if rest else keywords.get("deg")
            return _angle(first) * 180 / np.pi if is_in_degrees else _angle(first)
        return first @ rest[0] if name == "dot" else NotImplemented


def is_complex(value: Any) -> bool:
    kind = getattr(getattr(value, "dtype", None), "kind", "")
    return isinstance(value, Complex | complex) or kind == "c"


def apply(ufunc: np.ufunc, method: str, inputs: Any, keywords: Any) -> Any:
    if method != "__call__" or keywords or ufunc.__name__ not in _UFUNCS:
        raise TypeError(f"{ufunc.__name__} of a complex value")
    return _UFUNCS[ufunc.__name__](*map(_pair, inputs))


def _pair(value: Any) -> Complex:
    if isinstance(value, Complex):
        return value
    if is_complex(value) or not hasattr(value, "tape"):
        plain = np.asarray(value)
        return Complex(plain, 0.0) if plain.dtype == object else Complex(plain.real, plain.imag)
    return Complex(value, 0.0)


def _is_zero(part: Any) -> bool:
    return (
        isinstance(part, np.ndarray | np.generic | float)
        and np.asarray(part).dtype != object
        and not np.any(part)
    )


def _plus(a: Any, b: Any) -> Any:
    return a if _is_zero(b) and np.shape(a) == np.shape(b) else a + b


def _product(z: Complex, w: Complex, times: Any = np.multiply) -> Complex:
    def part(a: Any, b: Any) -> Any:
        if _is_zero(a) or _is_zero(b):
            return times(np.zeros(np.shape(a)), np.zeros(np.shape(b)))
        return times(a, b)

    real = _plus(part(z.real, w.real), -part(z.imag, w.imag))
    return Complex(real, _plus(part(z.real, w.imag), part(z.imag, w.real)))


def _quotient(z: Complex, w: Complex) -> Complex:
    if _is_zero(w.imag):
        return Complex(z.real / w.real, z.imag / w.real)
    above, below = _product(z, Complex(w.real, -w.imag)), w.real**2 + w.imag**2
    return Complex(above.real / below, above.imag / below)


def _angle(z: Complex) -> Any:
    return np.arctan2(z.imag, z.real)


def _polar(size: Any, angle: Any) -> Complex:
    return Complex(size * np.cos(angle), size * np.sin(angle))


def _log(z: Complex) -> Complex:
    return Complex(np.log(z.real**2 + z.imag**2) / 2, _angle(z))


def _power(z: Complex, w: Complex) -> Complex:
    is_fixed = not hasattr(w.real, "tape") and np.ndim(w.real) == 0 and _is_zero(w.imag)
    if is_fixed and abs(count := float(w.real)) in range(1, _MOST_FACTORS + 1):
        product = reduce(_product, [z] * int(abs(count)))
        return product if count > 0 else 1 / product
    return np.exp(w * _log(z))


def _tanh(z: Complex) -> Complex:
    along, across = np.tanh(z.real), np.tan(z.imag)
    return Complex(along, across) / Complex(1.0, along * across)


_UFUNCS: dict[str, Callable[..., Any]] = {
    "add": lambda z, w: Complex(_plus(z.real, w.real), _plus(z.imag, w.imag)),
    "subtract": lambda z, w: z + -w,
    "negative": lambda z: Complex(-z.real, -z.imag),
    "positive": lambda z: z,
    "conjugate": lambda z: Complex(z.real, -z.imag),
    "multiply": _product,
    "matmul": partial(_product, times=np.matmul),
    "divide": _quotient,
    "reciprocal": lambda z: 1 / z,
    "square": lambda z: z * z,
    "power": _power,
    "absolute": lambda z: np.hypot(z.real, z.imag),
    "exp": lambda z: _polar(np.exp(z.real), z.imag),
    "log": _log,
    "sqrt": lambda z: _polar((z.real**2 + z.imag**2) ** 0.25, _angle(z) / 2),
    "sin": lambda z: -1j * np.sinh(1j * z),
    "cos": lambda z: np.cosh(1j * z),
    "sinh": lambda z: Complex(np.sinh(z.real) * np.cos(z.imag), np.cosh(z.real) * np.sin(z.imag)),
    "cosh": lambda z: Complex(np.cosh(z.real) * np.cos(z.imag), np.sinh(z.real) * np.sin(z.imag)),
    "tanh": _tanh,
}

"""The numbers and arrays that a traced function is given, and NumPy's protocols on them."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from . import operations
from .tape import Ids, Tape

FUNCTIONS: dict[Callable[..., Any], Callable[..., Any]] = {}
"""By NumPy's function, what does its work; it takes the tape first. `functions.py` fills it."""

_METHODS = (
    "sum prod mean max min var std cumsum dot clip trace "
    "ravel squeeze swapaxes diagonal repeat take"
)
_BRANCH = (
    "it takes a branch, or a maximum, by the value of a variable. Write np.where(test, a, b), "
    "np.maximum(a, b) or np.clip, or make the condition a bound or a constraint"
)
_FLOAT = (
    "it needs a variable as a plain number. Leave out float() and dtype=float, write np.exp for "
    "math.exp and so on, and make an array that is to be filled with np.zeros_like(x, shape=...)"
)
_INDEX = "it picks entries by the value of a variable. Write np.where(test, a, b) in its place"


class Untraceable(TypeError):
    """Its text is the cause, and what to write instead."""


class Traced(NDArrayOperatorsMixin):
    __pandas_priority__ = 5000  # so that `series * x` comes here

    def __init__(self, tape: Tape, ids: Ids) -> None:
        self.tape, self.ids = tape, ids

    shape = property(lambda self: self.ids.shape)
    ndim = property(lambda self: self.ids.ndim)
    size = property(lambda self: self.ids.size)
    T = property(lambda self: wrap(self.tape, self.ids.T))
    real = property(lambda self: self)
    dtype = np.dtype(object)  # an array that is made with it can hold traced numbers

    def __getattr__(self, name: str) -> Any:
        """An array's methods; and those that a ufunc calls on the entries of an object array."""
        is_method = name in _METHODS.split()
        if not (is_method or (name in operations.UFUNCS and hasattr(np, name))):
            raise AttributeError(f"a traced array has no '{name}'")
        return partial(getattr(np, name), self)

    def reshape(self, *shape: Any, **keywords: Any) -> Any:
        return wrap(self.tape, self.ids.reshape(*shape, **keywords))

    def transpose(self, *axes: Any) -> Any:
        return wrap(self.tape, self.ids.transpose(*axes))

    def flatten(self, *order: Any, **keywords: Any) -> Any:
        return wrap(self.tape, self.ids.flatten(*order, **keywords))

    def copy(self, order: Any = "C") -> Any:
        return wrap(self.tape, self.ids.copy(order))

    __copy__ = copy

    def __deepcopy__(self, _: object) -> Any:
        return self.copy()

    def astype(self, dtype: Any, **_: Any) -> Any:
        return self.copy() if np.dtype(dtype) in (float, object) else refuse(self.tape, _FLOAT)

    def item(self) -> Any:
        return wrap(self.tape, self.ids.reshape(()))

    def __bool__(self) -> bool:
        return bool(self._known(_BRANCH))

    def __float__(self) -> float:
        return float(self._known(_FLOAT).item())

    def __int__(self) -> int:
        return int(float(self))

    def __format__(self, form: str) -> str:
        return repr(self)

    def __repr__(self) -> str:
        return f"<traced, shape {self.shape}>"

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        tape, (target,) = self.tape, keywords.pop("out", [None])
        found = _apply(tape, ufunc, method, [lift(tape, each) for each in inputs], keywords)
        if target is None:
            return wrap(tape, found)
        if not (isinstance(target, Array) or target.dtype == object):
            refuse(tape, _FLOAT)
        target[...] = wrap(tape, found)
        return target

    def __array_function__(self, function: Any, types: Any, args: Any, keywords: Any) -> Any:
        if own := FUNCTIONS.get(function):
            return own(self.tape, *args, **keywords)
        return entry_by_entry(self.tape, function, *args, **keywords)

    def _known(self, otherwise: str) -> Any:
        values = self.tape.values(self.ids)
        return refuse(self.tape, otherwise) if values is None else values


class Number(Traced):
    """It is no sequence and has no `__array__`, so `np.array([a, b])` holds it as an object."""

    # As for a float, `a += b` must leave other names of `a` alone.
    __iadd__, __isub__, __imul__ = Traced.__add__, Traced.__sub__, Traced.__mul__
    __itruediv__, __ipow__ = Traced.__truediv__, Traced.__pow__
    __iand__, __ior__ = Traced.__and__, Traced.__or__


class Array(Traced):
    def __len__(self) -> int:
        return len(self.ids)

    def __iter__(self) -> Iterator[Any]:
        return (self[k] for k in range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        return wrap(self.tape, self.ids[self._plain(index)])

    def __setitem__(self, index: Any, value: Any) -> None:
        self.ids[self._plain(index)] = lift(self.tape, value)

    def tolist(self) -> list[Any]:
        return [each.tolist() if isinstance(each, Array) else each for each in self]

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        if dtype is not None and dtype != np.dtype(object):
            return self._known(_FLOAT).astype(dtype)
        entries = np.empty(self.size, object)
        for place, entry in enumerate(self.ids.flat):
            entries[place] = Number(self.tape, np.array(entry))
        return entries.reshape(self.shape)

    def _plain(self, index: Any) -> Any:
        parts = index if isinstance(index, tuple) else (index,)
        return refuse(self.tape, _INDEX) if any(isinstance(p, Traced) for p in parts) else index


def refuse(tape: Tape, cause: str) -> NoReturn:
    error = Untraceable(cause)
    tape.refusal = tape.refusal or error
    raise error


def wrap(tape: Tape, ids: Any) -> Any:
    return Array(tape, ids) if np.ndim(ids) else Number(tape, np.array(ids))


def lift(tape: Tape, value: Any) -> Ids:
    """The ids of anything that stands for numbers."""
    if isinstance(value, Traced):
        if value.tape is not tape:
            refuse(tape, "it uses a value that it has kept from an earlier call")
        return value.ids
    if isinstance(value, list | tuple) and any(isinstance(each, Traced) for each in value):
        return np.array([lift(tape, each) for each in value])
    if np.ma.is_masked(value):
        refuse(tape, "it uses a masked array. Pick the entries that count, as in y[~y.mask].data")
    numbers = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    if numbers.dtype.kind == "c":
        refuse(tape, "it uses complex numbers. Write out their real and imaginary parts")
    if numbers.dtype != object:
        return tape.constant(numbers)
    ids = [lift(tape, e if isinstance(e, Traced) else float(e)) for e in numbers.flat]
    return np.array(ids, np.intp).reshape(numbers.shape)


def entry_by_entry(tape: Tape, function: Any, *args: Any, **keywords: Any) -> Any:
    """Lets NumPy's own code work on arrays of traced numbers. That is slower, but general."""

    def unpacked(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return type(value)(map(unpacked, value))
        return np.asarray(value) if isinstance(value, Traced) else value

    found = function(*unpacked(args), **{name: unpacked(v) for name, v in keywords.items()})
    is_traced = isinstance(found, np.ndarray) and found.dtype == object
    return wrap(tape, lift(tape, found)) if is_traced else found


def _apply(tape: Tape, ufunc: np.ufunc, method: str, operands: list[Ids], keywords: Any) -> Ids:
    name, first, known = ufunc.__name__, operands[0], [tape.values(each) for each in operands]
    keywords.pop("dtype", None)
    if method != "at" and all(each is not None for each in known):
        return tape.constant(getattr(ufunc, method)(*known, **keywords))
    if method == "outer":
        method, operands = (
            "__call__",
            [first.reshape(first.shape + (1,) * operands[1].ndim), operands[1]],
        )
    if (
        method == "reduce"
        and name in operations.REDUCTIONS
        and keywords.keys() <= {"axis", "keepdims"}
    ):
        axis, keepdims = keywords.get("axis", 0), keywords.get("keepdims", False)
        return operations.reduce(tape, ufunc, first, axis, keepdims)
    if method == "__call__" and not keywords:
        if name in operations.UFUNCS:
            compute = operations.ON_FLOATS.get(name, ufunc)
            return operations.entrywise(tape, operations.UFUNCS[name], compute, *operands)
        if name == "matmul" and max(each.ndim for each in operands) <= 2:
            return operations.matrix_product(tape, *operands)
    if name == "matmul" or (name in operations.UFUNCS and method == "accumulate"):
        arrays = (wrap(tape, each) for each in operands)
        return lift(tape, entry_by_entry(tape, getattr(ufunc, method), *arrays, **keywords))
    used = f"{name}{f'.{method}' * (method != '__call__')}{f' with {keywords}' * bool(keywords)}"
    return refuse(tape, f"it applies {used} to a variable. Write that with smooth NumPy functions")

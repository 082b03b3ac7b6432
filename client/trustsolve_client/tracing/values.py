"""The numbers and arrays that a traced function is given, and NumPy's protocols on them."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from . import complex_values, operations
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
_COMPLEX = "it needs a complex value as a real one. Take its .real, its .imag or its abs"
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
        return format(_at_the_start(self), form) if self.tape.is_closed else repr(self)

    def __repr__(self) -> str:
        return repr(_at_the_start(self)) if self.tape.is_closed else f"<traced, shape {self.shape}>"

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        if self.tape.is_closed:
            return getattr(ufunc, method)(*map(_at_the_start, inputs), **_at_the_start(keywords))
        if any(map(complex_values.is_complex, inputs)):
            return complex_values.apply(ufunc, method, inputs, keywords)
        tape, (target,) = self.tape, keywords.pop("out", [None])
        if len(tape.blocks) > tape.most_operations:
            refuse(tape, "it has too many single operations. Work on whole arrays")
        found = _apply(tape, ufunc, method, [lift(tape, each) for each in inputs], keywords)
        if target is None:
            return wrap(tape, found)
        if not (isinstance(target, Array) or target.dtype == object):
            refuse(tape, _FLOAT)
        target[...] = wrap(tape, found)
        return target

    def __array_function__(self, function: Any, types: Any, args: Any, keywords: Any) -> Any:
        if self.tape.is_closed:
            return function(*_at_the_start(args), **_at_the_start(keywords))
        if complex_values.Complex in types:
            return NotImplemented
        if own := FUNCTIONS.get(function):
            return own(self.tape, *args, **keywords)
        return entry_by_entry(self.tape, function, *args, **keywords)

    def _known(self, otherwise: str) -> Any:
        values = _at_the_start(self) if self.tape.is_closed else self.tape.values(self.ids)
        return refuse(self.tape, otherwise) if values is None else values


class Number(Traced):
    """It is no sequence and has no `__array__`, so `np.array([a, b])` holds it as an object."""

    # As for a float, `a += b` must leave other names of `a` alone.
    __iadd__, __isub__, __imul__ = Traced.__add__, Traced.__sub__, Traced.__mul__
    __itruediv__, __ipow__ = Traced.__truediv__, Traced.__pow__
    __iand__, __ior__ = Traced.__and__, Traced.__or__


class Entry(Number):
    """Of an array of objects. `A.dot(x)` multiplies and adds these one by one, so that is lazy."""

    def __rmul__(self, factor: Any) -> Any:
        if type(factor) in (float, int) and not self.tape.is_closed:
            return WeightedSum(self.tape, factor, self.ids, None)
        return super().__rmul__(factor)


class WeightedSum(Number):
    """A weight times an entry, plus an earlier such sum. It is recorded once its id is needed."""

    def __init__(
        self, tape: Tape, weight: float, entry: Ids, earlier: "WeightedSum | None"
    ) -> None:
        self.tape, self._weight, self._entry, self._earlier = tape, weight, entry, earlier

    @cached_property
    def ids(self) -> Ids:  # type: ignore[override]
        weights, entries = self.terms()
        if self.tape.is_closed:
            return self.tape.after_the_end(weights @ self.tape.at_the_start[entries])
        return operations.matrix_product(self.tape, self.tape.constant(weights), entries)

    def __add__(self, other: Any) -> Any:
        if type(other) is WeightedSum and other._earlier is None and other.tape is self.tape:
            return WeightedSum(self.tape, other._weight, other._entry, self)
        return super().__add__(other)

    def terms(self) -> tuple[Any, Ids]:
        weights, entries, term = [], [], self
        while term is not None:
            weights.append(term._weight)
            entries.append(term._entry)
            term = term._earlier  # type: ignore[assignment]
        return np.array(weights[::-1], float), np.array(entries[::-1])


class Entries(np.ndarray):
    """An array of traced numbers. It becomes one traced array again at the next operation."""

    __array_priority__ = 1.0

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        if outputs := keywords.get("out"):
            keywords["out"] = tuple(
                np.asarray(each) if isinstance(each, Entries) else each for each in outputs
            )
        given = (whole(np.asarray(each)) if isinstance(each, Entries) else each for each in inputs)
        return getattr(ufunc, method)(*given, **keywords)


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
        if self.tape.is_closed or (dtype is not None and dtype != np.dtype(object)):
            return self._known(_FLOAT).astype(dtype)
        entries = np.empty(self.size, object)
        for place, entry in enumerate(self.ids.flat):
            entries[place] = Entry(self.tape, np.array(entry))
        return entries.reshape(self.shape).view(Entries)

    def _plain(self, index: Any) -> Any:
        parts = index if isinstance(index, tuple) else (index,)
        return refuse(self.tape, _INDEX) if any(isinstance(p, Traced) for p in parts) else index


def refuse(tape: Tape, cause: str) -> NoReturn:
    error = Untraceable(cause)
    tape.refusal = tape.refusal or error
    raise error


def wrap(tape: Tape, ids: Any) -> Any:
    return Array(tape, ids) if np.ndim(ids) else Number(tape, np.array(ids))


def traced_in(value: Any) -> list[Traced]:
    """The first traced number or array that it holds, if any."""
    if isinstance(value, Traced):
        return [value]
    is_listed = isinstance(value, list | tuple)
    if is_listed or (isinstance(value, np.ndarray) and value.dtype == object):
        return next(filter(None, map(traced_in, value if is_listed else value.flat)), [])
    return []


def whole(value: Any) -> Any:
    """A list or an array of traced numbers as one traced array. Anything else stays as it is."""
    if not (found := traced_in(value)):
        return value
    return (
        np.asarray(value, float)
        if found[0].tape.is_closed
        else wrap(found[0].tape, lift(found[0].tape, value))
    )


def _at_the_start(value: Any) -> Any:
    if isinstance(value, Traced):
        ids = value.ids
        return value.tape.at_the_start[ids] if value.tape.is_closed else value
    if isinstance(value, dict):
        return {name: _at_the_start(each) for name, each in value.items()}
    return type(value)(map(_at_the_start, value)) if type(value) in (list, tuple) else value


def lift(tape: Tape, value: Any) -> Ids:
    """The ids of anything that stands for numbers."""
    if isinstance(value, Traced):
        if value.tape is not tape:
            refuse(tape, "it uses a value that it has kept from an earlier call")
        return value.ids
    if isinstance(value, list | tuple) and any(isinstance(each, Traced) for each in value):
        return np.array([lift(tape, each) for each in value])
    if isinstance(value, complex_values.Complex):
        refuse(tape, _COMPLEX)
    if np.ma.is_masked(value):
        refuse(tape, "it uses a masked array. Pick the entries that count, as in y[~y.mask].data")
    numbers = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    if numbers.dtype.kind == "c":
        refuse(tape, _COMPLEX)
    if numbers.dtype != object:
        return tape.constant(numbers)
    if numbers.size > 1 and all(
        type(each) is WeightedSum and each.tape is tape for each in numbers.flat
    ):
        weights, entries = zip(*(each.terms() for each in numbers.flat), strict=True)
        if all(np.array_equal(each, entries[0]) for each in entries):
            matrix = tape.constant(np.array(weights))
            return operations.matrix_product(tape, matrix, entries[0]).reshape(numbers.shape)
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

"""A result's numbers one by one, each under the name that a formula would use."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from trustsolve.result import Result


class Entry(NamedTuple):
    name: str
    place: tuple[str, ...]
    """Its index or label along each axis."""
    value: float | None
    price: float | None
    error: float | None = None
    """Its standard error, in a fit."""


def variable_entries(result: Result) -> Iterator[Entry]:
    for name, values in result.variables.items():
        errors = result.fit.standard_errors[name] if result.fit else None
        yield from entries_of(name, values, result.bound_multipliers[name], errors)


def definition_entries(result: Result) -> Iterator[Entry]:
    for name, values in result.definitions.items():
        yield from entries_of(name, values)


def constraint_entries(result: Result) -> Iterator[Entry]:
    for number, each in enumerate(result.constraints):
        name = each.name or f"subject_to[{number}]"
        entries = entries_of(name, each.value, each.multiplier)
        if not (places := each.labels or each.indices):
            yield from entries
            continue
        for entry, at in zip(entries, places, strict=True):
            yield entry._replace(place=tuple(map(str, at)) if isinstance(at, list) else (str(at),))


def entries_of(
    name: str, values: Any, prices: Any = None, errors: Any = None, place: tuple[str, ...] = ()
) -> Iterator[Entry]:
    """The prices and the errors, if there are any, have the shape of the values."""
    if not isinstance(values, list | dict):
        yield Entry(name, place, values, prices, errors)
        return
    for key in values if isinstance(values, dict) else range(len(values)):
        beside = prices and prices[key], errors and errors[key]
        yield from entries_of(name, values[key], *beside, (*place, str(key)))

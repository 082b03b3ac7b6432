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


def variable_entries(result: Result) -> Iterator[Entry]:
    for name, values in result.variables.items():
        yield from _entries(name, (), values, result.bound_multipliers[name])


def constraint_entries(result: Result) -> Iterator[Entry]:
    for number, each in enumerate(result.constraints):
        name = each.name or f"subject_to[{number}]"
        entries = _entries(name, (), each.value, each.multiplier)
        if not (places := each.labels or each.indices):
            yield from entries
            continue
        for entry, at in zip(entries, places, strict=True):
            yield entry._replace(place=tuple(map(str, at)) if isinstance(at, list) else (str(at),))


def _entries(name: str, place: tuple[str, ...], values: Any, prices: Any) -> Iterator[Entry]:
    if not isinstance(values, list | dict):
        yield Entry(name, place, values, prices)
        return
    for key in values if isinstance(values, dict) else range(len(values)):
        yield from _entries(name, (*place, str(key)), values[key], prices[key])

"""A result's numbers one by one, each under the name that a formula would use."""

from collections.abc import Iterator, Sequence
from itertools import chain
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
    interval: Sequence[float | None] | None = None


def variable_entries(result: Result, over_time: bool = False) -> Iterator[Entry]:
    """Of the constants, or else of the functions of time."""
    for name, values in _of_a_kind(result.variables, result, over_time):
        fit, prices = result.fit, result.bound_multipliers[name]
        errors = (fit.standard_errors[name], fit.intervals.get(name)) if fit else ()
        yield from entries_of(name, values, prices, *errors)


def definition_entries(result: Result, over_time: bool = False) -> Iterator[Entry]:
    for name, values in _of_a_kind(result.definitions, result, over_time):
        errors = result.fit.definition_errors.get(name) if result.fit else None
        yield from entries_of(name, values, None, errors)


def _of_a_kind(named: dict[str, Any], result: Result, over_time: bool) -> list[tuple[str, Any]]:
    return [pair for pair in named.items() if (pair[0] in result.functions_of_time) == over_time]


def grid_of(result: Result) -> tuple[str, list[float]]:
    """The name of time and its values. There are none without time, or with groups."""
    return next(iter(result.time.items())) if result.time and not result.groups else ("", [])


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
    name: str,
    values: Any,
    prices: Any = None,
    errors: Any = None,
    intervals: Any = None,
    place: tuple[str, ...] = (),
) -> Iterator[Entry]:
    """The prices, the errors and the intervals, if there are any, have the shape of the values."""
    if not isinstance(values, list | dict):
        yield Entry(name, place, values, prices, errors, intervals)
        return
    for key in values if isinstance(values, dict) else range(len(values)):
        beside = prices and prices[key], errors and errors[key], intervals and intervals[key]
        yield from entries_of(name, values[key], *beside, (*place, str(key)))


def entries_by_group(result: Result) -> dict[str, dict[str, Entry]]:
    """Of a fit with `by`: each group's variables and definitions, by their names in formulas."""
    groups: dict[str, dict[str, Entry]] = {label: {} for label in result.groups or ()}
    for entry in chain(variable_entries(result), definition_entries(result)):
        label, *place = entry.place
        if entry.value is not None:
            groups[label][entry.name + (f"[{', '.join(place)}]" if place else "")] = entry
    return groups


def interval_reach(result: Result, group: str | None) -> float:
    """Half the width of a fit's intervals, in standard errors. It is 0 if there are none."""
    for entry in variable_entries(result):
        low, high = entry.interval or (None, None)
        if (
            entry.error
            and low is not None
            and high is not None
            and group in (None, *entry.place[:1])
        ):
            return (high - low) / entry.error / 2
    return 0.0

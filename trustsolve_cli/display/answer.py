"""A result's values as tables. On a terminal, every variable is shown, and long ones in summary."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar, cast

from trustsolve.errors import shorten
from trustsolve.report.entries import (
    Entry,
    constraint_entries,
    definition_entries,
    entries_by_group,
    entries_of,
    grid_of,
    variable_entries,
)
from trustsolve.result import Result
from trustsolve_cli.display.digits import number, rounded, with_error

Item = TypeVar("Item")

_LISTED = 12  # entries: a vector up to this length is listed among the single numbers
_ENDS = 5  # rows at each end of a table that is cut
_SIDE_BY_SIDE = 5
_GAP = "…"


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    notes: Sequence[str] = ()


def entry_name(entry: Entry, cut: Callable[[str], str] = shorten) -> str:
    place = f"[{', '.join(map(cut, entry.place))}]" if entry.place else ""
    return cut(entry.name) + place


def variable_tables(result: Result, is_cut: bool) -> Iterator[Table]:
    if result.groups:
        yield _group_table(result, is_cut)
        return
    entries = _by_name(variable_entries(result), has_prices=result.outcome == "optimal")
    yield from _tables("variable", entries, is_cut)
    fit: Any = result.fit
    if fit and fit.degrees_of_freedom is not None:
        deviation, freedom = number(fit.residual_deviation, ".4g"), fit.degrees_of_freedom
        notes = [f"residual deviation {deviation}, with {freedom:,} degrees of freedom"]
        if fit.r_squared is not None:
            aic = "" if fit.aic is None else f", AIC {fit.aic:.1f}"
            notes.append(f"R² {_r_squared(fit.r_squared)}{aic}")
        yield Table([], [], notes)
    yield from _tables("definition", _by_name(definition_entries(result), False), is_cut)


def _group_table(result: Result, is_cut: bool) -> Table:
    """A row for each group."""
    groups, fit = entries_by_group(result), cast(Any, result.fit)
    names = [*dict.fromkeys(name for own in groups.values() for name in own)]
    outcomes = {label: each.outcome for label, each in (result.groups or {}).items()}
    shows_outcomes = {*outcomes.values()} != {"optimal"}

    def cells(label: str) -> list[str]:
        own = groups[label]
        values = [_with_error(own[name], ".6g") if name in own else "-" for name in names]
        figures = [_r_squared(fit.r_squared[label]), *[outcomes[label]] * shows_outcomes]
        return [shorten(label), *values, *figures]

    shown = _ends([*groups], 2 * _ENDS if is_cut else None)
    rows = [[_GAP] if label is None else cells(label) for label in shown]
    notes = [f"{len(groups):,} groups; --csv or a pipe shows them all"] * (None in shown)
    return Table(["group", *map(shorten, names), "R²", *["outcome"] * shows_outcomes], rows, notes)


def _r_squared(value: float | None) -> str:
    """To the second digit of what it leaves unexplained."""
    return rounded(value, None if value is None else min(max(1 - value, 1e-7), 0.01))


def sensitivity_tables(result: Result, is_cut: bool) -> Iterator[Table]:
    for name, found in (result.sensitivities or {}).items():
        slopes = [("objective", found.objective), *found.variables.items()]
        yield from _tables(
            f"per unit of {shorten(name)}", ([*entries_of(*each)] for each in slopes), is_cut
        )


def _tables(title: str, arrays: Iterable[list[Entry]], is_cut: bool) -> Iterator[Table]:
    """Single numbers and short vectors, then long vectors side by side, then matrices as grids."""
    listed: list[Entry] = []
    vectors: dict[tuple[tuple[str, ...], ...], list[list[Entry]]] = {}
    grids = []
    for entries in arrays:
        if len(entries[0].place) > 1:
            grids.append(entries)
        elif len(entries) > _LISTED:
            vectors.setdefault(tuple(entry.place for entry in entries), []).append(entries)
        else:
            listed += entries
    if not is_cut:  # a vector without a partner is listed, as a script would look for x[7]
        listed += [entry for alike in vectors.values() if len(alike) == 1 for entry in alike[0]]
        vectors = {places: alike for places, alike in vectors.items() if len(alike) > 1}
    columns = {
        title: [entry_name(entry) for entry in listed],
        "value": [rounded(entry.value, entry.error) for entry in listed],
        "standard error": [_error(entry) for entry in listed],
        "interval": [_interval(entry) for entry in listed],
        "bound's price": [_price(entry) for entry in listed],
    }
    columns = {header: cells for header, cells in columns.items() if any(cells)}
    yield Table([*columns], [[*row] for row in zip(*columns.values(), strict=True)])
    for alike in vectors.values():
        width = _SIDE_BY_SIDE if is_cut else len(alike)
        yield from (_columns(alike[k : k + width], is_cut) for k in range(0, len(alike), width))
    yield from (_grid(entries, is_cut) for entries in grids)


def constraint_tables(result: Result, is_cut: bool) -> Iterator[Table]:
    """An optimum gives every constraint that does not bind a price of exactly 0."""
    binding, others, notes, length = [], [], [], len(grid_of(result)[1])
    for entries in _by_name(constraint_entries(result), has_prices=result.outcome == "optimal"):
        prices = [entry.price for entry in entries if entry.price]
        if length and not len(entries) % length:  # it holds for all time
            notes += [f"{shorten(entries[0].name)}: prices {_range(prices)}"] * bool(prices)
            continue
        if is_cut and len(prices) > _LISTED:
            share = f"{len(prices):,} of {len(entries):,} bind"
            notes.append(f"{shorten(entries[0].name)}: {share}, at prices {_range(prices)}")
        else:
            binding += [_row(entry, ".3g") for entry in entries if entry.price]
        if not is_cut or len(entries) <= _LISTED:
            others += [_row(entry, ".6g")[:2] for entry in entries if not entry.price]
    yield Table(["binding constraint", "value", "price"], binding, notes)
    yield Table(["other constraint" if binding or notes else "constraint", "value"], others)


def _by_name(entries: Iterator[Entry], has_prices: bool) -> Iterator[list[Entry]]:
    for _, own in groupby(entries, attrgetter("name")):
        yield [entry if has_prices else entry._replace(price=None) for entry in own]


def _row(entry: Entry, form: str) -> list[str]:
    return [entry_name(entry), number(entry.value, form), _price(entry)]


def _price(entry: Entry) -> str:
    return number(entry.price, ".6g") if entry.price else ""


def _error(entry: Entry) -> str:
    return "" if entry.error is None else f"± {rounded(entry.error, entry.error)}"


def _interval(entry: Entry) -> str:
    ends = [rounded(end, entry.error) for end in entry.interval or () if end is not None]
    return " to ".join(ends)


def _with_error(entry: Entry, form: str) -> str:
    return with_error(entry.value, entry.error, form)


def _columns(vectors: list[list[Entry]], is_cut: bool) -> Table:
    header = ["", *(shorten(entries[0].name) for entries in vectors)]
    rows = [
        [shorten(row[0].place[0]), *(_with_error(entry, ".8g") for entry in row)] if row else [_GAP]
        for row in _ends([*zip(*vectors, strict=True)], _ENDS if is_cut else None)
    ]
    return Table(header, rows, [*map(_summary, vectors)])


def _grid(entries: list[Entry], is_cut: bool) -> Table:
    """The last axis runs across."""
    lines = [[*line] for _, line in groupby(entries, lambda entry: entry.place[:-1])]
    across, down = (_SIDE_BY_SIDE // 2 + 1, _ENDS) if is_cut else (None, None)

    def cells(line: list[Entry], text: Callable[[Entry], str]) -> list[str]:
        return [text(entry) if entry else _GAP for entry in _ends(line, across)]

    header = [shorten(entries[0].name), *cells(lines[0], lambda entry: shorten(entry.place[-1]))]
    rows = [
        [
            ", ".join(map(shorten, line[0].place[:-1])),
            *cells(line, lambda e: _with_error(e, ".6g")),
        ]
        if line
        else [_GAP]
        for line in _ends(lines, down)
    ]
    return Table(header, rows, [_summary(entries)])


def _ends(items: list[Item], count: int | None) -> Sequence[Item | None]:
    """None stands for what is left out."""
    if count is None or len(items) <= 2 * count + 1:
        return items
    return [*items[:count], None, *items[-count:]]


def _summary(entries: list[Entry]) -> str:
    values = [entry.value for entry in entries if entry.value is not None]
    held = sum(bool(entry.price) for entry in entries)
    text = f"{shorten(entries[0].name)}: {len(entries):,} values {_range(values)}"
    return f"{text}; {held:,} held by a bound" if held else text


def _range(values: list[float]) -> str:
    return f"from {min(values):.6g} to {max(values):.6g}" if values else "that are not finite"

"""The labels along an axis, and labels as values."""

import math
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trustsolve.arrays import Indices, Vector
from trustsolve.errors import MOST_NAMED, listed, quote, shorten, suggestion
from trustsolve.modelling.compiler.core.faults import Misuse
from trustsolve.modelling.request.normalization import is_numeral
from trustsolve.modelling.tables.cells import UnreadableCell
from trustsolve.modelling.tables.dates import Times, read_times

AS_DAYS = "As numbers, the times in"
_TRUTHS = {"true": 1.0, "false": 0.0}


class Origin(NamedTuple):
    """The column or the parameter that holds some labels, which may be its dates."""

    description: str
    warn: Callable[[str], None]
    fault: Callable[[int, str], Exception]
    """From the place of a label, and what is wrong with it."""


@dataclass(frozen=True, eq=False)
class Labels:
    """Distinct names in an order."""

    names: tuple[str, ...]
    owner: str = ""
    """The declared name that they came with."""
    rival: str = ""
    """An earlier one that has the same labels in another order."""
    origin: Origin | None = None
    are_groups: bool = False
    """Set if `by` has made them, so that their order is one of chance."""
    _places: dict["Labels", Indices] = field(default_factory=dict, repr=False)

    @cached_property
    def positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.names)}

    @cached_property
    def numbers(self) -> Vector:
        """The labels as numbers, such as years; NaN for one that is none."""
        return np.array([float(name) if is_numeral(name) else math.nan for name in self.names])

    @cached_property
    def times(self) -> Times | None:
        """If they are dates or clock times."""
        try:
            return read_times(self.names)
        except UnreadableCell as fault:
            if self.origin:
                raise self.origin.fault(fault.position, fault.cause) from None
            raise Misuse(fault.cause) from None

    def as_numbers(self) -> Vector:
        """Also of dates, of clock times, and of true and false."""
        if self.origin is None or not np.isnan(self.numbers).any():
            return self.numbers
        if len(self.names) <= 2 and all(name.lower() in _TRUTHS for name in self.names):
            return np.array([_TRUTHS[name.lower()] for name in self.names])
        if not (times := self.times):
            return self.numbers
        first, where = quote(self.names[int(times.days.argmin())]), self.origin.description
        reading = "" if times.has_dates else " They are read as hours and minutes of one day."
        if not times.has_dates and (np.diff(times.days) < -0.5).any():
            reading += " So 00:00 comes before 23:00. If they pass midnight, add the dates."
        self.origin.warn(f"{AS_DAYS} {where} count days from {first}.{reading}")
        return times.days

    @cached_property
    def keys(self) -> Vector:
        """Numbers that are equal wherever labels are, and seldom elsewhere."""
        hashes = [zlib.crc32(name.encode(errors="replace")) for name in self.names]
        return np.where(np.isnan(self.numbers), hashes, self.numbers)

    @property
    def description(self) -> str:
        return quote(self.owner) if self.owner else "the other"

    def places_of(self, other: "Labels") -> Indices:
        """Where each of the other's labels stands among these; -1 if nowhere."""
        if other is self:
            return self._identity
        if other not in self._places:
            places = np.array([self.positions.get(name, -1) for name in other.names], np.intp)
            self._places[other] = places
        return self._places[other]

    def matches(self, other: "Labels") -> bool:
        """Whether they are the same, in any order."""
        return len(self.names) == len(other.names) and bool((self.places_of(other) >= 0).all())

    def order_as(self, wanted: "Labels") -> Indices:
        if not self.matches(wanted):
            sides = (wanted._only_here(self), self._only_here(wanted))
            raise Misuse(f"the labels do not match: {', and '.join(filter(None, sides))}")
        return self.places_of(wanted)

    def check_order(self) -> None:
        """Before their positions are used."""
        if self.rival:
            raise Misuse(
                f"{self.description} has its labels in another order than {quote(self.rival)}, so "
                f"a position is ambiguous; pick by label, as in: ... for k in {shorten(self.rival)}"
            )

    @cached_property
    def are_shuffled_positions(self) -> bool:
        """As those of a pandas Series that has been sorted."""
        counting = np.arange(len(self.names))
        return np.array_equal(np.sort(self.numbers), counting) and not np.array_equal(
            self.numbers, counting
        )

    def select(self, positions: Indices) -> "Labels | None":
        """None if one would be repeated."""
        names = tuple(self.names[position] for position in positions.tolist())
        return Labels(names, self.owner) if len(set(names)) == len(names) else None

    def unknown(self, name: str) -> str:
        known = f"; it has {listed([*map(quote, self.names[:MOST_NAMED])], len(self.names))}"
        hint = suggestion(name, self.names) or known
        return f"{quote(name)} is no label of {self.description}{hint}"

    @cached_property
    def _identity(self) -> Indices:
        return np.arange(len(self.names))

    def _only_here(self, other: "Labels") -> str:
        own = [name for name in self.names if name not in other.positions]
        return (
            f"only {self.description} has {listed([*map(quote, own[:MOST_NAMED])], len(own))}"
            if own
            else ""
        )


@dataclass(frozen=True, slots=True)
class Label:
    """One label, or one for each entry or repetition, as places among `labels`."""

    codes: int | Indices
    labels: Labels

    @classmethod
    def of(cls, names: Sequence[str], owner: str = "") -> "Label":
        places = {name: place for place, name in enumerate(dict.fromkeys(names))}
        codes = np.fromiter(map(places.__getitem__, names), np.intp, len(names))
        return cls(codes, Labels(tuple(places), owner))

    def name_at(self, position: int) -> str:
        codes = self.codes
        return self.labels.names[codes[position] if isinstance(codes, np.ndarray) else codes]

    def as_axis(self, layout_count: int | None) -> Labels | None:
        """The labels of a list that has these as its items, if all repetitions agree on them."""
        codes = np.reshape(self.codes, (layout_count or 1, -1)) if np.size(self.codes) else None
        return None if codes is None or (codes != codes[0]).any() else self.labels.select(codes[0])

    def as_number(self) -> Vector | float:
        numbers = self.labels.numbers[self.codes]
        if np.isnan(numbers).any():
            numbers = self.labels.as_numbers()[self.codes]
        if (is_text := np.isnan(numbers)).any():
            name, owner = self.name_at(int(is_text.argmax())), self.labels.owner
            origin = f" in {quote(owner)}" if owner else ""
            advice = "; a label picks an entry, as p does in cost[p]"
            if self.labels.origin and any(map(str.isdigit, name)):
                advice = (
                    "; write numbers without units, and dates as 2024-01-31 or 2024-01-31 13:30"
                )
            raise Misuse(f"{quote(name)}{origin} is a label and no number{advice}")
        return numbers if isinstance(self.codes, np.ndarray) else float(numbers)


def on_common_labels(parts: Sequence[Label]) -> list[Label]:
    """The same labels, as places in one list."""
    distinct = dict.fromkeys(part.labels for part in parts)
    if len(distinct) == 1:
        return list(parts)
    common = Labels(tuple(dict.fromkeys(name for each in distinct for name in each.names)))
    return [Label(common.places_of(part.labels)[part.codes], common) for part in parts]

"""The names by which formulas can reach the columns of a table."""

import re
from collections import defaultdict
from collections.abc import Sequence

from trustsolve.errors import invalid, listed, quote
from trustsolve.modelling.syntax.spellings import builtin_name, plain_name
from trustsolve.modelling.syntax.tokens import KEYWORDS
from trustsolve.modelling.syntax.vocabulary import CALLABLE, CONSTANTS, EVERYDAY_WORDS
from trustsolve.modelling.tables.usage import Usage

_BUILT_IN = {*CALLABLE, *CONSTANTS, *KEYWORDS, "else", "axis", "data"}
# A run of spaces is tried from its beginning alone, or the time would be quadratic.
_UNIT = re.compile(r"(?<!\s)(?:\s*+[(\[{].*|\s++/\s.*|\s++in\s++\S++$)|,.*", re.DOTALL)


def column_name(header: str) -> str:
    """The header with '_' for whatever cannot stand in a name: `Flow (l/s)` is `Flow_l_s`."""
    if (name := plain_name(header.strip())).isidentifier() and name not in KEYWORDS:
        return name
    name = re.sub(r"[\W_]+", "_", name).strip("_")
    return f"_{name}" if name[:1].isdigit() or name in KEYWORDS else name


def names_of(header: str) -> list[str]:
    """A formula may leave out the unit."""
    full, short = column_name(header), column_name(_UNIT.sub("", plain_name(header)))
    return [*filter(None, dict.fromkeys([full, short]))]


class ColumnNames:
    def __init__(self, table: str, field: str, headers: Sequence[str], usage: Usage) -> None:
        self._table, self._field, self._headers = table, field, headers
        full: dict[str, list[int]] = defaultdict(list)
        short: dict[str, list[int]] = defaultdict(list)
        for place, names in enumerate(map(names_of, headers)):
            for name, known in zip(names, (full, short), strict=False):
                known[name].append(place)
        self._places = short | full
        self._bare = {n: own for n, own in short.items() if n not in usage.declared} | full
        self._bare = {name: own for name, own in self._bare.items() if name not in usage.hidden}
        folded = _folded(self._bare)
        for name in sorted(usage.names - usage.declared - usage.bound - self._bare.keys()):
            is_taken = builtin_name(name) in _BUILT_IN
            is_a_word = builtin_name(name) in (CALLABLE if usage.is_fit else EVERYDAY_WORDS)
            is_taken &= not is_a_word or name in usage.called
            is_taken |= usage.is_fit and len(name) == 1
            if len(own := folded.get(name.casefold(), [])) == 1 and not is_taken:
                self._bare[name] = own  # in another case
        self.bare = list(self._bare)
        """Those that need no table before them, if the table is `data`."""

    @property
    def shortest(self) -> list[str]:
        return [*filter(None, map(self.name_at, range(len(self._headers))))]

    def name_at(self, place: int) -> str | None:
        own = [name for name in names_of(self._headers[place]) if self._bare.get(name) == [place]]
        return own[-1] if own else None

    def of_bare(self, name: str) -> int:
        return self._only(name, self._bare[name])

    def of_key(self, key: str) -> int | None:
        """By its exact header or, failing that, by a name."""
        name = column_name(key)
        exact = [place for place, header in enumerate(self._headers) if header == key]
        places = exact or self._places.get(name) or _folded(self._places).get(name.casefold())
        return self._only(key, places) if places else None

    def _only(self, name: str, places: list[int]) -> int:
        exact = [place for place in places if self._headers[place] == name]
        if len(places) == 1 or len(exact) == 1:
            return (exact or places)[0]
        headers = listed([f"{quote(self._headers[k])} (column {k + 1})" for k in places])
        advice = f"write its exact header in {self._table}[...], or {self._table}[{places[0]}]"
        raise invalid(self._field, f"{quote(name)} may be any of {headers}; {advice} for the first")


def _folded(places: dict[str, list[int]]) -> dict[str, list[int]]:
    folded: dict[str, list[int]] = defaultdict(list)
    for name, own in places.items():
        folded[name.casefold()] += [place for place in own if place not in folded[name.casefold()]]
    return folded

"""What the formulas take from a table. It is found from their tokens, before they are parsed."""

from collections.abc import Iterable, Set
from dataclasses import dataclass, field

from trustsolve.modelling.syntax.tokens import is_name, is_text

PROPERTIES = ("columns", "index", "T", "values", "shape", "size")
"""Of a table, unless a column has that name."""


@dataclass
class Usage:
    keys: set[str] = field(default_factory=set)
    """Of `table.key` and `table['key']`."""
    positions: set[int] = field(default_factory=set)
    is_whole: bool = False
    """Whether the table stands for the matrix of its columns."""
    keys_or_whole: set[str] = field(default_factory=set)
    """Keys that stand for a part of that matrix, unless they name a column."""
    names: Set[str] = frozenset()
    """Those of `data` need no table before them. These are all the names in formulas."""
    called: Set[str] = frozenset()
    """Names that stand only before a bracket."""
    declared: Set[str] = frozenset()
    hidden: Set[str] = frozenset()
    """Time and its functions. A column of such a name needs its table before it."""
    bound: Set[str] = frozenset()
    """By a loop or a function."""
    is_fit: bool = False
    """If so, a single letter in another case is a name to fit, as c is beside the column C."""
    by: str | None = None
    """The column of a fit's groups. Its text stays as it is written, so 1.10 is not 1.1."""
    gapless: Set[str] | None = None
    """If set, only a gap in these columns drops a row. Another value stands in any other gap."""


def usage_of(table: str, formulas: Iterable[list[str]]) -> Usage:
    usage = Usage()
    for tokens in (each for each in formulas if table and table in each):
        padded = ["", "", *tokens, "", "", ""]
        for at in (k for k, token in enumerate(padded) if token == table and padded[k - 1] != "."):
            sign, key, after = padded[at + 1 : at + 4]
            if sign == "." and is_name(key) and after != "(":
                (usage.keys_or_whole if key in PROPERTIES else usage.keys).add(key)
            elif sign == "[" and is_text(key) and after in ("]", ","):
                is_sure = after == "]" and key[1:-1] not in PROPERTIES
                (usage.keys if is_sure else usage.keys_or_whole).add(key[1:-1])
            elif sign == "[" and key.isdecimal() and len(key) < 10 and after == "]":
                usage.positions.add(int(key))
            elif padded[at - 2 : at + 2] != ["len", "(", table, ")"]:
                usage.is_whole = True
    return usage

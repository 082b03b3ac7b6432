"""The ten lines of text that begin every `.nl` file."""

import re
from dataclasses import dataclass
from typing import Self

from trustsolve.errors import InvalidRequest, invalid

_LINES = 10
_FIRST_LINE = re.compile(rb"([a-z])\s*([0-9]?)(.*)", re.S)
_LONGEST_LINE = 1000
_HAS_TOLERANCE = 3  # as the second option


@dataclass(frozen=True)
class Header:
    is_binary: bool
    is_big_endian: bool
    options: list[int]
    """A `.sol` file repeats them, and the `tolerance` too."""
    tolerance: float | None
    variables: int
    constraints: int
    objectives: int
    logical_constraints: int
    complementarities: int
    integers: list[range]
    """Only its place says that a variable is one: at the end of one of four groups."""
    length: int
    """In bytes."""

    @classmethod
    def read(cls, data: bytes) -> Self:
        lines, length = _lines(data)
        first = _FIRST_LINE.fullmatch(lines[0])
        if first and first[1] in b"zh":
            raise invalid("nl", f"the binary form '{first[1].decode()}' is not supported")
        if not (first and first[1] in b"gb"):
            raise _mistake(1, "expected 'g' or 'b', with which an .nl file begins")
        if len(lines) < _LINES:
            raise _mistake(len(lines), f"the file ends within its header of {_LINES} lines")
        options, tolerance = _options(int(first[2] or 0), first[3].split())
        sizes, nonlinear, _, groups, system, integers, *_ = (
            _counts(number, line) for number, line in enumerate(lines[1:], start=2)
        )
        ends = groups[2], groups[0], groups[1], sizes[0]
        counts = *integers[2:5], integers[0] + integers[1]
        return cls(
            is_binary=first[1] == b"b",
            is_big_endian=system[2] == 2,
            options=options,
            tolerance=tolerance,
            variables=sizes[0],
            constraints=sizes[1],
            objectives=sizes[2],
            logical_constraints=sizes[5],
            complementarities=nonlinear[2] + nonlinear[3],
            integers=[range(end - count, end) for end, count in zip(ends, counts, strict=True)],
            length=length,
        )


def _lines(data: bytes) -> tuple[list[bytes], int]:
    """Without their comments; and where they end."""
    lines: list[bytes] = []
    start = 0
    while len(lines) < _LINES and (end := data.find(b"\n", start)) >= 0:
        lines.append(data[start : min(end, start + _LONGEST_LINE)].partition(b"#")[0])
        start = end + 1
    return lines or [data[:_LONGEST_LINE]], start


def _options(count: int, words: list[bytes]) -> tuple[list[int], float | None]:
    try:
        options = [int(word) for word in words[:count]]
        return options, float(words[count]) if options[1:2] == [_HAS_TOLERANCE] else None
    except (ValueError, IndexError):
        raise _mistake(1, f"expected {count} whole numbers") from None


def _counts(number: int, line: bytes) -> list[int]:
    """Those that are left out are 0."""
    words = line.split()
    if not (words and all(word.isdigit() for word in words)):
        raise _mistake(number, "expected counts")
    return [*map(int, words), *[0] * 6]


def _mistake(line: int, message: str) -> InvalidRequest:
    return invalid("nl", f"line {line}: {message}")

"""The letters and numbers that follow the header, from text or from binary."""

import math
import re
import struct
from abc import ABC, abstractmethod
from itertools import islice

from trustsolve.errors import InvalidRequest, invalid, quote
from trustsolve.modelling.nl.header import Header

_COMMENT = re.compile(r"#.*")
_LONGEST_INTEGER = 20


class Stream(ABC):
    @abstractmethod
    def letter(self) -> str:
        """Empty at the end of the file."""

    @abstractmethod
    def integer(self, is_short: bool = False) -> int: ...

    @abstractmethod
    def real(self) -> float:
        """It may be infinite, but is a number."""

    @abstractmethod
    def name(self) -> str: ...

    @property
    @abstractmethod
    def place(self) -> str:
        """Of what was read last."""

    @property
    @abstractmethod
    def remaining(self) -> int:
        """No more items than this can follow."""

    def mistake(self, message: str) -> InvalidRequest:
        return invalid("nl", f"{self.place}: {message}")

    def finite(self) -> float:
        if math.isinf(value := self.real()):
            raise self.mistake("expected a finite number")
        return value

    def count(self) -> int:
        if (value := self.integer()) < 0:
            raise self.mistake(f"expected a count, but found {value}")
        return value

    def index(self, count: int, noun: str) -> int:
        if not 0 <= (value := self.integer()) < count:
            raise self.mistake(f"there is no {noun} {value}: the header declares {count}")
        return value


class TextStream(Stream):
    def __init__(self, data: bytes, start: int) -> None:
        self._first_line = data.count(b"\n", 0, start) + 1
        self._text = _COMMENT.sub("", data[start:].decode("latin-1"))
        self._words = self._text.split()[::-1]
        self._total, self._rest = len(self._words), ""

    def letter(self) -> str:
        if self._rest:
            raise self.mistake(f"{quote(self._rest)} is out of place")
        word = self._words.pop() if self._words else ""
        self._rest = word[1:]
        return word[:1]

    def integer(self, is_short: bool = False) -> int:
        word = self.name()
        try:
            return int(word if len(word) <= _LONGEST_INTEGER else "")
        except ValueError:
            raise self.mistake(f"expected a whole number, but found {quote(word)}") from None

    def real(self) -> float:
        word = self.name()
        try:
            value = float(word)
        except ValueError:
            value = math.nan
        if math.isnan(value):
            raise self.mistake(f"expected a number, but found {quote(word)}")
        return value

    def name(self) -> str:
        if word := self._rest:
            self._rest = ""
            return word
        if not self._words:
            raise self.mistake("the file ends too early")
        return self._words.pop()

    @property
    def remaining(self) -> int:
        return len(self._words)

    @property
    def place(self) -> str:
        taken = max(0, self._total - len(self._words) - 1)
        word = next(islice(re.finditer(r"\S+", self._text), taken, None), None)
        breaks = self._text.count("\n", 0, word.start()) if word else 0
        return f"line {self._first_line + breaks}"


class BinaryStream(Stream):
    def __init__(self, data: bytes, start: int, is_big_endian: bool) -> None:
        self._data, self._position = data, start
        order = ">" if is_big_endian else "<"
        self._short, self._integer, self._real = (struct.Struct(order + form) for form in "hid")

    def letter(self) -> str:
        return self._take(1).decode("latin-1") if self._position < len(self._data) else ""

    def integer(self, is_short: bool = False) -> int:
        form = self._short if is_short else self._integer
        return form.unpack(self._take(form.size))[0]

    def real(self) -> float:
        (value,) = self._real.unpack(self._take(self._real.size))
        if math.isnan(value):
            raise self.mistake("expected a number, but found NaN")
        return value

    def name(self) -> str:
        return self._take(self.count()).decode("latin-1")

    @property
    def remaining(self) -> int:
        return len(self._data) - self._position

    @property
    def place(self) -> str:
        return f"byte {self._position}"

    def _take(self, size: int) -> bytes:
        if self._position + size > len(self._data):
            raise self.mistake("the file ends too early")
        self._position += size
        return self._data[self._position - size : self._position]


def open_stream(data: bytes, header: Header) -> Stream:
    if header.is_binary:
        return BinaryStream(data, header.length, header.is_big_endian)
    return TextStream(data, header.length)

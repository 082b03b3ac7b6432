"""Dates and clock times as days."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.errors import quote
from trustsolve.modelling.tables.cells import UnreadableCell

_DAY = 86_400
_LONGEST = 48
_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_WITH_CLOCK = re.compile(
    r"(?:(?P<date>.*?)[T_ ,]++)??(?P<h>[0-9]{1,4}):(?P<m>[0-5][0-9])"
    r"(?::(?P<s>[0-6][0-9](?:[.,][0-9]+)?))? ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|gmt|(?P<sign>[-+])(?P<zone_h>[0-9]{2}):?(?P<zone_m>[0-9]{2}))?",
    re.IGNORECASE,
)
_PARTS = re.compile(r"[0-9]+|[A-Za-z]+")
_WITH_MONTH_NAMES = ("%d {} %Y", "{} %d %Y", "%d {} %y", "%Y {} %d", "{} %Y", "%Y {}")
_FORMS = [
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%Y %m", "%m %Y"),
    *(form.format(month) for form in _WITH_MONTH_NAMES for month in ("%b", "%B")),
]


class Times(NamedTuple):
    """`days` count from the earliest, which is `origin` days after 1970 or after midnight."""

    days: Vector
    origin: float
    has_dates: bool


def read_times(texts: Sequence[str]) -> Times | None:
    """None unless all are dates or all are clock times. Raises UnreadableCell if in doubt."""
    if not texts or max(map(len, texts)) > _LONGEST:
        return None
    if _ISO.match(texts[0]):
        with suppress(ValueError):
            return _times(np.array([*map(_seconds, map(datetime.fromisoformat, texts))]), True)
    if not any(map(str.isdigit, texts[0])):
        return None
    clocks = [*map(_WITH_CLOCK.fullmatch, texts)]
    dates = [(found["date"] or "") if found else t for t, found in zip(texts, clocks, strict=True)]
    seconds = np.array([_of_clock(found) if found else 0.0 for found in clocks])
    if not any(dates):
        return _times(seconds, False) if all(clocks) else None
    midnights = _of_dates(dates)
    return None if midnights is None else _times(midnights + seconds, True)


def _times(seconds: Vector, has_dates: bool) -> Times:
    return Times((seconds - seconds.min()) / _DAY, float(seconds.min()) / _DAY, has_dates)


def _seconds(moment: datetime) -> float:
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _of_clock(found: re.Match[str]) -> float:
    hours, minutes = int(found["h"]), int(found["m"])
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"].lower() == "pm")
    if found["sign"]:
        minutes -= int(f"{found['sign']}1") * (60 * int(found["zone_h"]) + int(found["zone_m"]))
    return 3600 * hours + 60 * minutes + float((found["s"] or "0").replace(",", "."))


def _of_dates(dates: list[str]) -> Vector | None:
    """By the one form that fits them all."""
    plain = {date: " ".join(_PARTS.findall(date)) for date in dict.fromkeys(dates)}
    readings = []
    for form in _FORMS:
        with suppress(ValueError):
            moments = [datetime.strptime(text, form) for text in plain.values()]
            moments = _in_one_century(moments) if "%y" in form else moments
            readings.append(dict(zip(plain, map(_seconds, moments), strict=True)))
    if not readings:
        return None
    for date in plain:
        if len({reading[date] for reading in readings}) > 1:
            advice = "write dates as 2024-02-01, with the year first"
            cause = f"{quote(date)} may have its day or its month first; {advice}"
            raise UnreadableCell(dates.index(date), cause)
    return np.array([readings[0][date] for date in dates])


def _in_one_century(moments: list[datetime]) -> list[datetime]:
    """Python reads 68 as 2068 and 69 as 1969. The widest gap between the years is the true end."""
    years = sorted({each.year for each in moments})
    gaps = np.diff([*years, years[0] + 100])
    latest = years[int(gaps.argmax())] if gaps.max() > gaps[-1] else years[-1]
    return [each.replace(year=each.year - 100 * (each.year > latest)) for each in moments]

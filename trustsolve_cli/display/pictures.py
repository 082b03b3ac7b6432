"""An answer as a picture: a fit with its curve, a vector as a line or bars, a table as a heat
map.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any, TypeAlias

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from trustsolve.errors import InvalidRequest, shorten
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.request.schema import read_request
from trustsolve.options import Options
from trustsolve.report.entries import Entry, definition_entries, interval_reach, variable_entries
from trustsolve.report.pictures.courses import Course, courses_of
from trustsolve.report.pictures.curve import Banded, Curve
from trustsolve.report.pictures.curves import curves_of, spans_decades
from trustsolve.result import Result
from trustsolve_cli.display.digits import number, with_error

Panel: TypeAlias = Callable[[Axes], object]

_MOST_PANELS, _COLUMNS, _MOST_TICKS, _MOST_BARS, _FEW = 9, 3, 25, 40, 12
_CROWDED = 100  # points
_STYLE: Any = {
    "text.parse_math": False,  # a label is a user's text
    "svg.hashsalt": "trustsolve",
    "svg.fonttype": "none",
    "axes.formatter.limits": (-3, 6),
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def draw_answer(request: dict[str, Any], result: Result, path: Path) -> None:
    arrays = [[*own] for _, own in groupby(variable_entries(result), attrgetter("name"))]
    singles = [entries[0] for entries in arrays if not entries[0].place]
    panels: list[Panel] = []
    read = None
    with suppress(InvalidRequest):
        read = read_request(request)
        confidence = float(read.options.get("confidence", Options().confidence))
        for course in courses_of(read, result, Limits()):
            panels.append(partial(_course, course, interval_reach(result, course.group)))
        for each in curves_of(read, result, Limits()):
            reach = interval_reach(result, each.group)
            panels += [partial(_fit, each, reach, confidence), partial(_residuals, each)]
    if result.groups and len(result.groups) > _MOST_BARS:
        panels += [partial(_histogram, entries) for entries in arrays if len(entries[0].place) == 1]
        arrays = []
    if not panels:
        arrays += [[*own] for _, own in groupby(definition_entries(result), attrgetter("name"))]
    panels += [partial(_array, entries) for entries in arrays if entries[0].place]
    if not panels:
        panels, singles = [partial(_bars, singles[:_MOST_BARS], [e.name for e in singles])], []
    values = [f"{shorten(e.name)} = {with_error(e.value, e.error, '.5g')}" for e in singles[:6]]
    values = [each.replace(" ", "\N{NO-BREAK SPACE}") for each in values]
    title = f"{result.outcome}: objective {number(result.objective, '.6g')}\n{',  '.join(values)}"
    is_paired = (
        len(panels) > _COLUMNS and read is not None and read.fit is not None and not read.time
    )
    _save(panels[: _MOST_PANELS + is_paired], title.strip(), path, 2 if is_paired else None)


def draw_sweep(name: str, points: Sequence[tuple[float, Result]], path: Path) -> None:
    """Only an optimum has a point."""

    def draw(axes: Axes) -> None:
        objectives = [each.objective if each.outcome == "optimal" else None for _, each in points]
        axes.plot([value for value, _ in points], np.array(objectives, float), "o-")
        axes.update_datalim([(value, 0) for value, _ in points], updatey=False)
        axes.set(xlabel=shorten(name), ylabel="objective")

    _save([draw], "", path)


def _save(panels: list[Panel], title: str, path: Path, columns: int | None = None) -> None:
    columns = columns or (2 if len(panels) == 4 else min(len(panels), _COLUMNS))
    rows = -(-len(panels) // columns)
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(max(6, 4 * columns), 0.5 + 3 * rows), layout="constrained")
        for place, panel in enumerate(panels, start=1):
            panel(figure.add_subplot(rows, columns, place))
        figure.suptitle(title, fontsize="medium", wrap=True)
        figure.savefig(path, dpi=110)


def _fit(banded: Banded, reach: float, confidence: float, axes: Axes) -> None:
    curve, errors, sigma, _, group = banded
    x, y = _numbers(curve.line.x), _numbers(curve.line.y)
    bars = sigma if len(curve.x) < _CROWDED else None
    label = "data" if curve.count == len(curve.x) else f"extremes of {curve.count:,} points"
    axes.errorbar(_numbers(curve.x), _numbers(curve.observed), bars, label=label, **_dots(curve))
    axes.plot(x, y, color="C1", label="model")
    if errors is not None and reach:
        band, label = (y - reach * errors, y + reach * errors), f"{100 * confidence:g}% band"
        axes.fill_between(x, *band, color="C1", alpha=0.3, linewidth=0, label=label)
    axes.set_title(shorten(group or ""), fontsize="medium")
    _label(curve, shorten(curve.y_name), axes)
    axes.legend(frameon=False)


def _course(course: Course, reach: float, axes: Axes) -> None:
    times = _numbers(course.times)
    measured = _numbers([time for own in course.strands if own.data for time in own.data.x])
    for place, strand in enumerate(course.strands):
        values, colour = _numbers(strand.values), f"C{place}"
        axes.plot(times, values, color=colour, label=shorten(strand.place))
        if strand.errors and reach:
            band = (values + sign * reach * _numbers(strand.errors) for sign in (-1, 1))
            axes.fill_between(times, *band, color=colour, alpha=0.25, linewidth=0)
        if data := strand.data:
            size = 4 if len(data.x) < _CROWDED else 1.5
            dark = colour if len(course.strands) > 1 else "black"
            axes.plot(_numbers(data.x), _numbers(data.y), "o", color=dark, markersize=size)
    if spans_decades(later := measured[measured > 0]) and later.max() > 1000 * later.min():
        _use_decades(axes)
        axes.set_xlim(later.min() / 2, times[-1])
    shown = f"{len(course.strands)} of {course.entries}" * (course.entries > len(course.strands))
    axes.set_title(", ".join(filter(None, [shorten(course.group or ""), shown])), fontsize="medium")
    axes.set(xlabel=shorten(course.axis), ylabel=shorten(course.name))
    if len(course.strands) > 1:
        axes.legend(frameon=False, fontsize="small")


def _residuals(banded: Banded, axes: Axes) -> None:
    curve, sigma = banded.curve, banded.sigma
    residuals = _numbers(curve.observed) - _numbers(curve.fitted)
    axes.axhline(0, color="C1")
    axes.plot(_numbers(curve.x), residuals if sigma is None else residuals / sigma, **_dots(curve))
    _label(curve, "residual" if sigma is None else "residual / sigma", axes)


def _label(curve: Curve, y_name: str, axes: Axes) -> None:
    axes.set(xlabel=shorten(curve.x_name or "fitted"), ylabel=y_name)
    if curve.x_name and spans_decades(_numbers(curve.x)):
        _use_decades(axes)


def _use_decades(axes: Axes) -> None:
    axes.set_xscale("log")
    axes.locator_params("x", numticks=5)
    axes.xaxis.set_major_formatter("{x:g}")  # the default is typeset, which is turned off
    axes.xaxis.set_minor_formatter("")


def _dots(curve: Curve) -> dict[str, Any]:
    return {"marker": "o", "linestyle": "", "markersize": 4 if len(curve.x) < _CROWDED else 1.5}


def _histogram(entries: list[Entry], axes: Axes) -> None:
    values = _numbers([entry.value for entry in entries])
    if (values := values[np.isfinite(values)]).size:
        low, high = np.quantile(values, [0.005, 0.995])  # a group that ran away would hide all
        is_spread = high - low > 1e-9 * abs(high)
        axes.hist(values, 40, range=(low, high) if is_spread else (low - 1, high + 1))
    axes.set(xlabel=shorten(entries[0].name), ylabel="groups")


def _array(entries: list[Entry], axes: Axes) -> None:
    axes.set_title(shorten(entries[0].name))
    names = [entry.place[-1] for entry in entries]
    if len(entries[0].place) > 1:
        _heat_map(entries, axes)
    elif len(names) <= (_FEW if names == [*map(str, range(len(names)))] else _MOST_BARS):
        _bars(entries, names, axes)
    else:
        axes.plot(_numbers([entry.value for entry in entries]))


def _bars(entries: list[Entry], names: list[str], axes: Axes) -> None:
    errors = _numbers([entry.error for entry in entries])
    values, has_errors = _numbers([entry.value for entry in entries]), np.isfinite(errors).any()
    bars = axes.barh(range(len(entries)), values, xerr=errors if has_errors else None)
    axes.bar_label(bars, [number(entry.value, ".4g") for entry in entries], padding=3, fontsize=8)
    axes.set_yticks(range(len(entries)), [*map(shorten, names[: len(entries)])])
    axes.margins(x=0.15)
    axes.invert_yaxis()


def _heat_map(entries: list[Entry], axes: Axes) -> None:
    """The last axis runs across."""
    rows = [*dict.fromkeys(entry.place[:-1] for entry in entries)]
    values = _numbers([entry.value for entry in entries]).reshape(len(rows), -1)
    axes.figure.colorbar(axes.imshow(values, aspect="auto", cmap="Blues", interpolation="nearest"))
    if len(rows) <= _MOST_TICKS:
        axes.set_yticks(range(len(rows)), [shorten(", ".join(place)) for place in rows])
    if (count := values.shape[1]) <= _MOST_TICKS:
        names = [shorten(entry.place[-1]) for entry in entries[:count]]
        axes.set_xticks(range(count), names, rotation=45 * (count > 4))


def _numbers(values: Sequence[float | None]) -> Any:
    return np.array(values, float)

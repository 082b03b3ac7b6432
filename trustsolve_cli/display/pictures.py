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
from trustsolve.report.pictures.curve import Curve, fitted_curve
from trustsolve.result import Result
from trustsolve_cli.display.answer import number
from trustsolve_cli.display.entries import Entry, definition_entries, variable_entries

Panel: TypeAlias = Callable[[Axes], object]

_MOST_PANELS, _COLUMNS, _MOST_TICKS, _MOST_BARS, _FEW = 9, 3, 25, 40, 12
_STYLE: Any = {
    "text.parse_math": False,  # a label is a user's text
    "svg.hashsalt": "trustsolve",
    "svg.fonttype": "none",
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def draw_answer(request: dict[str, Any], result: Result, path: Path) -> None:
    arrays = [[*own] for _, own in groupby(variable_entries(result), attrgetter("name"))]
    singles = [entries[0] for entries in arrays if not entries[0].place]
    panels: list[Panel] = []
    with suppress(InvalidRequest):
        x = np.array([entry.value for entries in arrays for entry in entries], float)
        curve = fitted_curve(read_request(request), Limits(), x)
        panels += [partial(_fit, curve), partial(_residuals, curve)]
    if not panels:
        arrays += [[*own] for _, own in groupby(definition_entries(result), attrgetter("name"))]
    panels += [partial(_array, entries) for entries in arrays if entries[0].place]
    if not panels:
        panels, singles = [partial(_bars, singles[:_MOST_BARS], [e.name for e in singles])], []
    values = [
        f"{shorten(e.name)} = {number(e.value, '.5g')}" + (f" ± {e.error:.2g}" if e.error else "")
        for e in singles[:6]
    ]
    title = f"{result.outcome}: objective {number(result.objective, '.6g')}\n{',  '.join(values)}"
    _save(panels[:_MOST_PANELS], title.strip(), path)


def draw_sweep(name: str, points: Sequence[tuple[float, Result]], path: Path) -> None:
    """Only an optimum has a point."""

    def draw(axes: Axes) -> None:
        objectives = [each.objective if each.outcome == "optimal" else None for _, each in points]
        axes.plot([value for value, _ in points], np.array(objectives, float), "o-")
        axes.update_datalim([(value, 0) for value, _ in points], updatey=False)
        axes.set(xlabel=shorten(name), ylabel="objective")

    _save([draw], "", path)


def _save(panels: list[Panel], title: str, path: Path) -> None:
    columns = 2 if len(panels) == 4 else min(len(panels), _COLUMNS)
    rows = -(-len(panels) // columns)
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(max(6, 4 * columns), 0.5 + 3 * rows), layout="constrained")
        for place, panel in enumerate(panels, start=1):
            panel(figure.add_subplot(rows, columns, place))
        figure.suptitle(title, fontsize="medium", wrap=True)
        figure.savefig(path, dpi=110)


def _fit(curve: Curve, axes: Axes) -> None:
    axes.plot(_numbers(curve.line.x), _numbers(curve.line.y), color="C1", label="model")
    axes.plot(
        _numbers(curve.x), _numbers(curve.observed), "o", color="C0", markersize=4, label="data"
    )
    axes.set(xlabel=shorten(curve.x_name or "fitted"), ylabel=shorten(curve.y_name))
    axes.legend(frameon=False)


def _residuals(curve: Curve, axes: Axes) -> None:
    axes.axhline(0, color="C1")
    axes.plot(
        _numbers(curve.x), _numbers(curve.observed) - _numbers(curve.fitted), "o", markersize=4
    )
    axes.set(xlabel=shorten(curve.x_name or "fitted"), ylabel="residual")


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

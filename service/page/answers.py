"""What the page needs of an answer beside its result: pictures, and a file to download."""

import io
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

from pydantic_core import to_json

from trustsolve.errors import InvalidRequest
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.request.formulas import Constraint, parse_formulas
from trustsolve.modelling.request.schema import Request
from trustsolve.modelling.syntax.tree import Comparison
from trustsolve.options import Options
from trustsolve.report.csv_output import result_rows, write_csv
from trustsolve.report.entries import interval_reach
from trustsolve.report.pictures.courses import courses_of
from trustsolve.report.pictures.curve import Banded
from trustsolve.report.pictures.curves import curves_of
from trustsolve.report.prices import NOT_UNIQUE
from trustsolve.report.shapes import listed
from trustsolve.result import Result

_DRAWN_GROUPS, _SAVED_GROUPS, _SAVED_MODELS = 4, 200, 1000


def answer_view(request: Request, result: Result, limits: Limits) -> bytes:
    """A band reaches `reach` standard errors from its line."""
    curves: list[dict[str, Any]] = []
    why_no_curve = None
    try:
        found = [] if request.time else curves_of(request, result, limits, _DRAWN_GROUPS)
        curves = [_drawn(each, interval_reach(result, each.group)) for each in found]
    except InvalidRequest as error:
        why_no_curve = error.errors[0].message if result.fit and request.data else None
    courses = courses_of(request, result, limits)
    return to_json(
        {
            "curves": curves,
            "why_no_curve": why_no_curve,
            "courses": [dict(c) | {"reach": interval_reach(result, c.group)} for c in courses],
            "confidence": float(request.options.get("confidence") or Options().confidence),
            "sign": -1 if request.maximize else 1,
            "ranges": [*map(_is_a_range, _constraints(request))],
            "are_prices_unique": not any(each.startswith(NOT_UNIQUE) for each in result.warnings),
        }
    )


def _drawn(banded: Banded, reach: float) -> dict[str, Any]:
    curve, errors, sigma, _, group = banded
    spreads = {"errors": errors, "sigma": sigma}
    lists = {name: None if own is None else listed(own) for name, own in spreads.items()}
    return dict(curve) | lists | {"group": group, "reach": reach}


def _constraints(request: Request) -> Iterator[Constraint]:
    return (each for each in parse_formulas(request) if isinstance(each, Constraint))


def _is_a_range(constraint: Constraint) -> bool:
    comparison = constraint.parsed.comparison
    return isinstance(comparison, Comparison) and len(comparison.sides) > 2


def answer_csv(request: Request, result: Result, limits: Limits) -> bytes:
    text = io.StringIO()
    write_csv(text, chain(result_rows(result), _point_rows(request, result, limits)))
    return text.getvalue().encode("utf-8-sig")


def _point_rows(request: Request, result: Result, limits: Limits) -> Iterator[Sequence[object]]:
    """Below the answer, a table for each curve of a fit."""
    with suppress(InvalidRequest):
        for curve, _, _, points, group in curves_of(
            request, result, limits, _SAVED_GROUPS, _SAVED_MODELS
        ):
            x, observed, fitted = points
            columns = [
                (curve.x_name, x),
                (curve.y_name, observed),
                ("model", fitted),
                ("residual", observed - fitted),
            ]
            named = [[name, *listed(values)] for name, values in columns if name]
            labels = [] if group is None else [["group", *[group] * len(x)]]
            yield from [(), *zip(*labels, *named, strict=True)]
        if len(result.groups or ()) > _SAVED_GROUPS:
            yield from [(), [f"Only the first {_SAVED_GROUPS} groups have their points here."]]

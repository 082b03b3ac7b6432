"""The batch that sweeps one number of a draft."""

from copy import deepcopy
from typing import Any

from pydantic import Field, FiniteFloat
from pydantic_core import to_json

from service.intake.admission import AdmissionRules, prepared
from service.page.drafts import Draft, Reading, as_json
from trustsolve.errors import InvalidRequest, invalid, shorten
from trustsolve.modelling.request.batches import evenly_spaced
from trustsolve.modelling.request.overrides import overridden
from trustsolve.modelling.request.schema import Request

_POINTS = 11


class Sweep(Draft):
    path: list[str | int] = Field(min_length=1)
    """From the name of a parameter to one of its entries."""
    first: FiniteFloat
    last: FiniteFloat


def sweep_batch(body: bytes, rules: AdmissionRules) -> bytes:
    """Its values are whole if the request takes no others, as for a size."""
    sweep = Sweep.from_body(body)
    request = Reading(sweep).requests(rules)[0]
    values = evenly_spaced(sweep.first, sweep.last, _POINTS)
    if fractions := [value for value in values if not value.is_integer()]:
        try:
            prepared(overridden(request, _changed(request, sweep.path, fractions[0])), rules)
        except InvalidRequest:
            are_ends_whole = sweep.first.is_integer() and sweep.last.is_integer()
            values = [float(round(value)) for value in values] if are_ends_whole else values
    values = [*dict.fromkeys(values)]
    name = f"sweep of {shorten(str(sweep.path[0]))}: {request.name}"[:255]
    problem = as_json(request.model_copy(update={"name": name}))
    members = to_json([_changed(request, sweep.path, value) for value in values]).decode()
    return to_json(
        {"values": values, "batch": f'{{"problem": {problem}, "parameters": {members}}}'}
    )


def _changed(request: Request, path: list[Any], value: float) -> dict[str, Any]:
    try:
        changed = {path[0]: deepcopy(request.parameters[path[0]])}
        inner: Any = changed
        for key in path[:-1]:
            inner = inner[key]
        inner[path[-1]] = value
    except (LookupError, TypeError):
        raise invalid("path", "the parameters have no such entry") from None
    return changed

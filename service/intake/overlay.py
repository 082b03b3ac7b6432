"""A request that has a `warm_start` and no `variables` changes that job's request."""

from collections.abc import Collection
from typing import Any

from trustsolve.errors import InvalidRequest, Mistake, invalid, quote, suggestion
from trustsolve.modelling.request.body import decode_json
from trustsolve.modelling.request.name_usage import data_usage
from trustsolve.modelling.request.overrides import with_columns_moved
from trustsolve.modelling.request.schema import Request, read_request
from trustsolve.modelling.request.validation import field_name
from trustsolve.modelling.syntax.spellings import plain_name

_GOALS = {"minimize", "maximize", "fit"}


class BuildsOnJob(InvalidRequest):
    """It can be read only together with the request of the job in its one mistake's message."""

    @property
    def job_id(self) -> str:
        return self.errors[0].message


def laid_over(data: object, earlier: bytes | None) -> object:
    """`earlier` is that job's request, once it has been fetched. Raises BuildsOnJob before."""
    if not (isinstance(data, dict) and isinstance(data.get("warm_start"), str)):
        return data
    if data.get("variables") is not None or data.get("nl") is not None:
        return data
    if earlier is None:
        raise BuildsOnJob(Mistake("warm_start", data["warm_start"]))
    base: Any = decode_json(earlier)
    if any(data.get(goal) is not None for goal in _GOALS):
        base = {field: value for field, value in base.items() if field not in _GOALS}
    merged = base | data | {field: base.get(field) for field in ("variables", "nl")}
    if isinstance(changed := data.get("parameters") or {}, dict):
        merged["parameters"] = (known := base.get("parameters", {})) | changed
        if new := changed.keys() - known.keys():
            merged = with_columns_moved(merged, new) if merged.get("data") else merged
            if left := [name for name in changed if name in merged["parameters"]]:
                _check_spelling(left, known, read_request(merged))
    return merged


def _check_spelling(changed: Collection[str], earlier: Collection[str], request: Request) -> None:
    """A new parameter that no formula names, and that is nearly an earlier one, is a slip."""
    used = data_usage(request.formulas(), []).names
    for name in (name for name in changed if name not in earlier and plain_name(name) not in used):
        if hint := suggestion(name, (known for known in earlier if known not in changed)):
            message = f"the problem has no parameter {quote(name)}{hint}"
            raise invalid(field_name(["parameters", name]), message)

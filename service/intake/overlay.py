"""A request that has a `warm_start` and no `variables` changes that job's request."""

from typing import Any

from trustsolve.errors import InvalidRequest, Mistake
from trustsolve.modelling.request.body import decode_json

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
        merged["parameters"] = base.get("parameters", {}) | changed
    return merged

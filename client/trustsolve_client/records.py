"""What the service answers with. Fields that a later server adds are passed over."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from datetime import datetime
from typing import Any, Self, SupportsIndex, TypeVar

Named = TypeVar("Named")


class ByName(list[Named]):
    """A list whose entries can also be picked by their `name`."""

    def __getitem__(self, key: SupportsIndex | slice | str) -> Any:
        if not isinstance(key, str):
            return super().__getitem__(key)
        for entry in self:
            if (entry["name"] if isinstance(entry, dict) else vars(entry)["name"]) == key:
                return entry
        raise KeyError(key)


class Fields(dict[str, Any]):
    """A dict whose keys are attributes too."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(name)
        return self[name]


@dataclass(frozen=True)
class _Record:
    def model_dump(self) -> dict[str, Any]:
        """Its fields as a dict, under the name that a result from a solve in process has for it."""
        return asdict(self)

    @classmethod
    def _from_json(cls, data: Mapping[str, Any], **converted: Any) -> Self:
        return cls(**{each.name: data.get(each.name) for each in fields(cls)} | converted)


@dataclass(frozen=True)
class Iteration(_Record):
    iteration: int
    objective: float | None
    violation: float | None
    optimality: float | None
    radius: float | None
    step: float | None
    ratio: float | None
    accepted: bool
    phase: str
    attempt: int
    start: int
    point: list[float | None] | None
    seconds: float
    round: int | None = None
    penalty: float | None = None
    nodes: int | None = None
    bound: float | None = None
    gap: float | None = None
    groups: int | None = None
    intervals: int | None = None


@dataclass(frozen=True)
class Constraint(_Record):
    name: str | None
    value: Any
    """A number, or a list for a family; and so is `multiplier`, the shadow price."""
    multiplier: Any
    labels: list[Any] | None = None
    indices: list[Any] | None = None


@dataclass(frozen=True)
class Optimum(_Record):
    objective: float | None
    variables: dict[str, Any]
    count: int


@dataclass(frozen=True)
class Result(_Record):
    job_id: str
    """For a later request's `warm_start`."""
    outcome: str
    message: str
    method: str
    objective: float | None
    variables: dict[str, Any]
    constraints: ByName[Constraint]
    bound_multipliers: dict[str, Any]
    violation: float | None
    optimality: float | None
    iterations: int
    attempts: int
    evaluations: Fields
    seconds: Fields
    optima: list[Optimum] | None
    warnings: list[str] = field(default_factory=list)
    is_global: bool = False
    bound: float | None = None
    nodes: int | None = None
    sensitivities: dict[str, Fields] | None = None
    fit: Fields | None = None
    definitions: dict[str, Any] = field(default_factory=dict)
    groups: dict[str, Fields] | None = None
    time: Fields | None = None
    functions_of_time: list[str] = field(default_factory=list)
    discretization_error: float | None = None


@dataclass(frozen=True)
class Job(_Record):
    id: str
    status: str
    created_at: datetime
    started_at: datetime | None
    ended_at: datetime | None
    expires_at: datetime | None
    progress: Iteration | None
    result: Result | None
    error: str | None
    name: str | None = None
    outcome: str | None = None
    method: str | None = None
    objective: float | None = None


@dataclass(frozen=True)
class Batch(_Record):
    id: str
    jobs: list[str]
    counts: dict[str, int]


def read_iteration(data: Mapping[str, Any]) -> Iteration:
    return Iteration._from_json(data)


def read_batch(data: Mapping[str, Any]) -> Batch:
    return Batch._from_json(data)


def read_job(data: Mapping[str, Any]) -> Job:
    times = {
        name: text and datetime.fromisoformat(text)
        for name, text in data.items()
        if name.endswith("_at") and name in Job.__dataclass_fields__
    }
    if result := data.get("result"):
        constraints = ByName(Constraint._from_json(entry) for entry in result["constraints"])
        optima = result["optima"] and [Optimum._from_json(entry) for entry in result["optima"]]
        slopes, groups = result.get("sensitivities"), result.get("groups")
        result = Result._from_json(
            result,
            job_id=data["id"],
            constraints=constraints,
            evaluations=Fields(result["evaluations"]),
            seconds=Fields(result["seconds"]),
            optima=optima,
            warnings=result.get("warnings", []),
            definitions=result.get("definitions", {}),
            fit=result.get("fit") and Fields(result["fit"]),
            sensitivities=slopes and {name: Fields(own) for name, own in slopes.items()},
            groups=groups and {label: Fields(own) for label, own in groups.items()},
            time=result.get("time") and Fields(result["time"]),
            functions_of_time=result.get("functions_of_time", []),
            is_global=result.get("is_global", False),
        )
    progress = data["progress"] and read_iteration(data["progress"])
    return Job._from_json(data, progress=progress, result=result, **times)

"""Whom jobs belong to. No owner and no name gives away a key."""

import hashlib
from typing import NamedTuple, Self

ANONYMOUS = "anonymous"
_NAMED = "name:"


def owner_of_key(key: bytes) -> str:
    return hashlib.sha256(b"trustsolve owner:" + key).hexdigest()


def owner_of_name(name: str) -> str:
    return _NAMED + name


def name_of(owner: str) -> str:
    """For logs and metrics."""
    is_known = owner == ANONYMOUS or owner.startswith(_NAMED)
    return owner.removeprefix(_NAMED) if is_known else "unnamed"


class Origin(NamedTuple):
    """A job, and where it came from."""

    job_id: str
    owner: str
    request_id: str | None

    @classmethod
    def from_fields(cls, job_id: bytes, owner: bytes, request_id: bytes | None) -> Self:
        return cls(job_id.decode(), owner.decode(), request_id.decode() if request_id else None)

    @property
    def for_log(self) -> dict[str, str | None]:
        return {"job": self.job_id, "key": name_of(self.owner), "request_id": self.request_id}

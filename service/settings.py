"""Every setting of `trustsolve serve`. docs/operations.md has the table."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import Field, SecretStr, ValidationInfo, field_validator
from pydantic_settings import NoDecode

from trustsolve.modelling.limits import Limits
from worker.settings import WorkerSettings

_NAME = "[A-Za-z0-9_.-]{1,64}"


def name_and_key(entry: SecretStr) -> tuple[str, str]:
    name, _, key = entry.get_secret_value().partition(":")
    return name.strip(), key.strip()


class Settings(WorkerSettings):
    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    data_dir: Path = Path("trustsolve-data")
    embedded_memory_mb: int = Field(default=2048, ge=8)
    api_keys: Annotated[list[SecretStr], NoDecode] = Field(default_factory=list)
    named_keys: Annotated[list[SecretStr], NoDecode] = Field(default_factory=list)
    allow_anonymous: bool = False
    max_body_bytes: int = Field(default=64 * 2**20, ge=1)
    max_variables: int = Field(default=Limits.variables, ge=1)
    max_constraints: int = Field(default=Limits.constraints, ge=0)
    max_terms: int = Field(default=Limits.terms, ge=1)
    max_time_limit: float = Field(default=86_400, gt=0)
    max_read_seconds: float = Field(default=120, gt=0)
    max_uploads: int = Field(default=64, ge=1)
    max_upload_pause: float = Field(default=60, gt=0)
    max_queued_jobs: int = Field(default=10_000, ge=1)
    max_running_jobs: Annotated[list[str], NoDecode] = Field(default_factory=list)
    max_batch_jobs: int = Field(default=1000, ge=1)
    callback_hosts: Annotated[list[str], NoDecode] = Field(default_factory=list)
    callback_secret: SecretStr | None = None
    rate_limit: int = Field(default=0, ge=0)

    @field_validator("api_keys", "named_keys", "max_running_jobs", "callback_hosts", mode="before")
    @classmethod
    def _split_at_commas(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        if items := [item.strip() for item in value.split(",") if item.strip()]:
            return items
        raise ValueError("is set, but lists nothing")

    @field_validator("callback_secret")
    @classmethod
    def _is_a_webhook_secret(cls, secret: SecretStr | None) -> SecretStr | None:
        pattern = (
            r"whsec_(?:[A-Za-z0-9+/]{4}){7,}[A-Za-z0-9+/]{2}(?:==|[A-Za-z0-9+/][A-Za-z0-9+/=])"
        )
        if secret and not re.fullmatch(pattern, secret.get_secret_value()):
            raise ValueError("must be whsec_ and then at least 24 bytes in base64")
        return secret

    @field_validator("named_keys")
    @classmethod
    def _are_names_with_keys(cls, entries: list[SecretStr]) -> list[SecretStr]:
        names: dict[str, str] = {}
        for number, (name, key) in enumerate(map(name_and_key, entries), start=1):
            if not (re.fullmatch(_NAME, name) and key):
                raise ValueError(
                    f"entry {number} must be NAME:KEY, with a name of at most 64 letters, digits, "
                    "'_', '.' and '-'"
                )
            if names.setdefault(key, name) != name:
                raise ValueError(f"the key of entry {number} has another name before it")
        return entries

    @field_validator("max_running_jobs")
    @classmethod
    def _are_caps(cls, entries: list[str], info: ValidationInfo) -> list[str]:
        names = {"", *(name for name, _ in map(name_and_key, info.data.get("named_keys", [])))}
        for number, (name, _, count) in enumerate((e.rpartition(":") for e in entries), start=1):
            if not re.fullmatch("[0-9]{1,9}", count) or name not in names:
                raise ValueError(f"entry {number} must be N, or NAME:N with a name of NAMED_KEYS")
        return entries

    @property
    def has_keys(self) -> bool:
        return bool(self.api_keys or self.named_keys)

    @property
    def limits(self) -> Limits:
        return Limits(self.max_variables, self.max_constraints, self.max_terms)

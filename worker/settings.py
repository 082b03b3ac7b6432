"""The settings that workers need. Each is also an environment variable, TRUSTSOLVE_<NAME>."""

import os
from typing import Literal

from pydantic import Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

ENVIRONMENT_PREFIX = "TRUSTSOLVE_"


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class WorkerSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=ENVIRONMENT_PREFIX, env_ignore_empty=True)

    redis_url: SecretStr | None = None
    workers: int = Field(default_factory=_cores, ge=0)
    blas_threads: int = Field(default=1, ge=1)
    job_ttl: int = Field(default=7 * 24 * 3600, ge=1)
    memory_limit_mb: int = Field(default=4096, ge=64)
    max_attempts: int = Field(default=5, ge=1)
    drain_seconds: float = Field(default=25, ge=0)
    log_format: Literal["auto", "json", "text"] = "auto"
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("redis_url")
    @classmethod
    def _has_a_redis_scheme(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not url.get_secret_value().startswith(("redis://", "rediss://", "unix://")):
            raise ValueError("must begin with redis://, rediss:// or unix://")
        return url

    @property
    def url(self) -> str:
        """The address of Redis, in a process that has been given one."""
        if self.redis_url is None:
            raise ValueError(f"{ENVIRONMENT_PREFIX}REDIS_URL is not set")
        return self.redis_url.get_secret_value()

"""The client of the trustsolve service. The names in `__all__` are its public interface."""

from typing import TYPE_CHECKING, Any

from trustsolve_client.errors import (
    InvalidProblem,
    Mistake,
    NoResult,
    ServiceError,
    TraceError,
    TrustsolveError,
    Unreachable,
)
from trustsolve_client.records import Batch, Constraint, Iteration, Job, Optimum, Result

if TYPE_CHECKING:
    from trustsolve_client.clients import AsyncClient, Client

__all__ = [
    "AsyncClient",
    "Batch",
    "Client",
    "Constraint",
    "InvalidProblem",
    "Iteration",
    "Job",
    "Mistake",
    "NoResult",
    "Optimum",
    "Result",
    "ServiceError",
    "TraceError",
    "TrustsolveError",
    "Unreachable",
]


def __getattr__(name: str) -> Any:
    """The clients load httpx, which a solve in process shares the errors without."""
    if name not in __all__:
        raise AttributeError(f"module 'trustsolve_client' has no attribute '{name}'")
    from trustsolve_client import clients

    return getattr(clients, name)

"""The client of the trustsolve service. The names in `__all__` are its public interface.

Its imports are relative, since the `trustsolve` package may load it under another name.
"""

from typing import TYPE_CHECKING, Any

from .errors import (
    InvalidProblem,
    Mistake,
    NoResult,
    ServiceError,
    TraceError,
    TrustsolveError,
    Unreachable,
)
from .records import Batch, Constraint, Iteration, Job, Optimum, Result

if TYPE_CHECKING:
    from .clients import AsyncClient, Client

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
    from . import clients

    return getattr(clients, name)

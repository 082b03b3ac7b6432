"""The client of the trustsolve service. The names in `__all__` are its public interface."""

from trustsolve_client.clients import AsyncClient, Client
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

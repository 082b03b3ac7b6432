"""The client of this release, whichever release of `trustsolve-client` is installed beside it.

A solve in process shares the client's encoding of requests, its tracer and its error classes. The
code is always this release's own. The error classes are those of the installed client if it has
them all, so that one `except` clause serves a solve in process and a solve over HTTP.
"""

import sys
from functools import cache
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from trustsolve_client.clients import Client as Client
    from trustsolve_client.encoding import checked_result as checked_result
    from trustsolve_client.encoding import fit_request as fit_request
    from trustsolve_client.encoding import plain_body as plain_body
    from trustsolve_client.errors import InvalidProblem as InvalidProblem
    from trustsolve_client.errors import Mistake as Mistake
    from trustsolve_client.errors import NoResult as NoResult
    from trustsolve_client.errors import TraceError as TraceError
    from trustsolve_client.errors import TrustsolveError as TrustsolveError
    from trustsolve_client.scipy_style import SciPyStyle as SciPyStyle
    from trustsolve_client.scipy_style.program import Answer as Answer
    from trustsolve_client.scipy_style.program import Program as Program
    from trustsolve_client.scipy_style.program import Progress as Progress
    from trustsolve_client.scipy_style.program import Watch as Watch
    from trustsolve_client.scipy_style.traced import solve_traced as solve_traced
    from trustsolve_client.tracing.model import by_kind as by_kind
    from trustsolve_client.tracing.model import comparison as comparison
    from trustsolve_client.tracing.model import declaration as declaration
    from trustsolve_client.tracing.numbers import at_the_start as at_the_start
    from trustsolve_client.tracing.numbers import guarded as guarded

_ERRORS = "InvalidProblem", "Mistake", "NoResult", "TraceError", "TrustsolveError"
_MODULES = {
    **dict.fromkeys(_ERRORS, "errors"),
    **dict.fromkeys(["checked_result", "fit_request", "plain_body"], "encoding"),
    **dict.fromkeys(["Answer", "Program", "Progress", "Watch"], "scipy_style.program"),
    **dict.fromkeys(["by_kind", "comparison", "declaration"], "tracing.model"),
    **dict.fromkeys(["at_the_start", "guarded"], "tracing.numbers"),
    "solve_traced": "scipy_style.traced",
    "SciPyStyle": "scipy_style",
    "Client": "clients",
}
_HERE = Path(__file__).resolve().parent
_IN_A_WHEEL, _IN_A_CHECKOUT = _HERE / "_client", _HERE.parent / "client/trustsolve_client"


def __getattr__(name: str) -> Any:
    """Each module is loaded when it is asked for, since some load NumPy or httpx."""
    if name not in _MODULES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module(f"{_package()}.{_MODULES[name]}"), name)


@cache
def _package() -> str:
    """The name under which this release's client is loaded."""
    own = (_IN_A_WHEEL if _IN_A_WHEEL.is_dir() else _IN_A_CHECKOUT) / "__init__.py"
    installed = import_module("trustsolve_client")
    if Path(str(installed.__file__)).resolve() == own:
        return installed.__name__
    spec = spec_from_file_location("_trustsolve_client", own)
    assert spec is not None
    assert spec.loader is not None
    if all(hasattr(installed, name) for name in _ERRORS):
        sys.modules[f"{spec.name}.errors"] = import_module("trustsolve_client.errors")
    sys.modules[spec.name] = module_from_spec(spec)
    spec.loader.exec_module(sys.modules[spec.name])
    return spec.name

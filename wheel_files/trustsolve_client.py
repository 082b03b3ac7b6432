"""Loads the copy of the client that the `trustsolve` wheel carries.

The `trustsolve-client` wheel owns the folder of this name, which Python prefers to this file. So no
file has two owners, and either distribution can be removed without harm to the other.
"""

import sys
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

_spec = spec_from_file_location(__name__, Path(__file__).parent / "trustsolve/_client/__init__.py")
assert _spec is not None
assert _spec.loader is not None
sys.modules[__name__] = module_from_spec(_spec)
_spec.loader.exec_module(sys.modules[__name__])

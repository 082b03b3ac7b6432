import os
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["XDG_CACHE_HOME"] = str(Path(__file__).parents[1] / ".pytest_cache/xdg")

import pytest
from hypothesis import HealthCheck, settings

from tests.support.services import Deployment

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Tests that wait for processes come first, so that the others fill the gaps at the end."""
    first = ["worker", "service", "trustsolve_cli", "project", "client"]
    ranks = {f"tests/{folder}": rank for rank, folder in enumerate(first)}
    items.sort(key=lambda item: ranks.get("/".join(item.nodeid.split("/")[:2]), len(first)))


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """One running `trustsolve serve`, for tests that do it no harm."""
    with Deployment(tmp_path_factory.mktemp("shared")) as deployment:
        yield deployment.serve(workers=1)


@pytest.fixture
def deployment(tmp_path):
    """Starts processes of a test's own, and ends them afterwards."""
    with Deployment(tmp_path) as deployment:
        yield deployment


@pytest.fixture(scope="module")
def recovering(tmp_path_factory):
    """A service for one module's tests that harm it, and that it must recover from each time."""
    with Deployment(tmp_path_factory.mktemp("recovering")) as deployment:
        yield deployment.serve(max_attempts=2)


@pytest.fixture
def run_out_of_time(monkeypatch):
    """A call moves the solver's clock past any limit, so that the machine's speed decides
    nothing.
    """
    clock = time.perf_counter
    return lambda: monkeypatch.setattr(time, "perf_counter", lambda: clock() + 1e6)

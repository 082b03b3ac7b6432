import asyncio
import subprocess
import sys
from fractions import Fraction
from http.server import BaseHTTPRequestHandler

import numpy as np
import pytest
import sympy

from tests.support.listeners import listening
from tests.support.problems import ENDLESS, HS71, HS71_MINIMUM
from tests.support.services import free_port
from trustsolve_client import (
    AsyncClient,
    Client,
    InvalidProblem,
    ServiceError,
    Unreachable,
)


@pytest.fixture
def client(service):
    with Client(service.url) as client:
        yield client


def test_solve_gives_a_typed_result_that_can_start_the_next(client):
    result = client.solve(HS71)
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(HS71_MINIMUM))
    assert result.constraints[0].multiplier == pytest.approx(0.552294, rel=1e-5)
    assert client.solve(HS71 | {"warm_start": result.job_id}).iterations < result.iterations


def test_submit_follow_and_cancel(client):
    job = client.submit(ENDLESS)
    rows = client.follow(job.id)
    assert [next(rows).iteration for _ in range(3)] == [0, 1, 2]
    assert client.wait(job.id, timeout=0.1).status == "running"
    client.cancel(job.id)
    assert [row.iteration for row in rows][-1:] in ([], [client.wait(job.id).progress.iteration])
    assert client.wait(job.id).result.outcome == "cancelled"


def test_numpy_and_sympy(client):
    x, e = sympy.symbols("x e")
    v, k = sympy.IndexedBase("v"), sympy.Idx("k")
    result = client.solve(
        {
            "variables": {x: np.float32(1), e: {"lower": -sympy.oo}, "v": np.zeros(2)},
            "minimize": (x - sympy.E) ** 2
            + sympy.Abs(e - (0.1 + 0.2))
            + sympy.Sum((v[k] - k) ** 2, (k, 0, 1)),
            "subject_to": [sympy.Eq(v[0], sympy.Rational(1, 4)), x <= sympy.pi],
        }
    )
    assert [result.variables["x"], result.variables["e"], *result.variables["v"]] == pytest.approx(
        [np.e, 0.3, 0.25, 1]
    )


def test_the_sign_of_a_symbol_is_a_bound(client):
    x, y, z = sympy.Symbol("x", positive=True), *sympy.symbols("y z", nonpositive=True)
    result = client.solve(
        {
            "variables": {"x": Fraction(1, 2), y: {"upper": 5}, z: {"upper": "-2*1"}},
            "minimize": (x + 1) ** 2 + sympy.Abs(x) + (y - 3) ** 2 + z**2,
            "subject_to": [x >= 0],
        }
    )
    assert result.variables == pytest.approx({"x": 0, "y": 0, "z": -2})
    n = sympy.Symbol("n", integer=True)
    assert client.solve({"variables": {n: 1}, "minimize": (n - 2.6) ** 2}).variables == {"n": 3}


def test_an_error_shows_the_formula_with_a_caret(client):
    with pytest.raises(InvalidProblem) as raised:
        client.batch(HS71 | {"subject_to": {"cap": "sum(x) <= nn"}}, [{"demand": 4}])
    assert str(raised.value).splitlines()[1:] == ["    sum(x) <= nn", "              ^"]
    with pytest.raises(ServiceError, match="no such job"):
        client.wait("none")


def test_the_asyncio_client(service):
    async def use():
        async with AsyncClient(service.url) as client:
            results = await asyncio.gather(
                client.solve(HS71), client.batch(HS71, [{"demand": 25}, {"demand": 30}])
            )
            return results, [row async for row in client.follow(results[0].job_id)]

    (single, (same, dearer)), rows = asyncio.run(use())
    assert single.objective == same.objective < dearer.objective
    assert len(rows) == single.iterations + 1


def test_retries_make_one_job(service):
    """Through a proxy that refuses twice, and then loses the answer to a request it passed on."""
    mishaps, passed_on = [429, 503, "drop"], []

    class Proxy(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["content-length"]))
            status, content = mishaps.pop(0) if mishaps else 200, b""
            if status in (200, "drop"):
                key = {"Idempotency-Key": self.headers["idempotency-key"]}
                passed_on.append(service.http.post(self.path, content=body, headers=key))
                content = passed_on[-1].content
            if status != "drop":
                self.send_response(status)
                self.end_headers()
                self.wfile.write(content)

    with listening(Proxy) as url:
        result = Client(url).solve(HS71)
    assert [answer.json()["id"] for answer in passed_on] == [result.job_id] * 2


def test_giving_up():
    with pytest.raises(Unreachable):
        Client(f"127.0.0.1:{free_port()}", patience=0.3).solve(HS71)
    with pytest.raises(Unreachable, match="not an address"):
        Client("http://127.0.0.1:83x1")


def test_the_client_loads_nothing_heavy():
    heavy = {"numpy", "sympy", "pydantic", "trustsolve"}
    code = f"import sys, trustsolve_client; print({heavy} & set(sys.modules))"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
        == "set()\n"
    )


def test_listing_and_deleting_jobs(client):
    first, second = (client.solve(HS71 | {"name": name}).job_id for name in ("first", "second"))
    assert [job.name for job in client.jobs("finished", limit=2)] == ["second", "first"]
    assert client.jobs(limit=1)[0].outcome == "optimal"
    client.delete(second)
    assert client.jobs(limit=1)[0].id == first


def test_scipy_style_with_asyncio(service):
    async def use():
        async with AsyncClient(service.url) as client:
            return await client.minimize(lambda x: (x[0] - 3) ** 2, [0])

    assert asyncio.run(use()).x == pytest.approx([3])

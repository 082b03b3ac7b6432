"""No job and no request can hurt another."""

import json
import math
import socket
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

import trustsolve
from tests.support.problems import HS71, chained_rosenbrock
from tests.support.services import Deployment, eventually, is_running
from trustsolve_client import Client, NoResult


def written_out(terms):
    formula = " + ".join(f"(x - {k})^2" for k in range(terms))
    return json.dumps({"variables": {"x": 1}, "minimize": formula}).encode()


@pytest.fixture(scope="module")
def tight(tmp_path_factory):
    limits = {
        "memory_limit_mb": 300,
        "max_body_bytes": 6_000_000,
        "max_uploads": 2,
        "max_terms": 10**8,
    }
    with Deployment(tmp_path_factory.mktemp("tight")) as deployment:
        yield deployment.serve(**limits)


def stuck_in_one_call(service, request):
    """A stopped process is, to its worker, the same as one inside an endless NumPy call."""
    job_id = service.submit(request)
    # A solver describes its best point for the first time after a second.
    eventually(lambda: (service.job(job_id)["progress"] or {}).get("seconds", 0) > 1)
    service.solvers()[0].suspend()
    return job_id


def assert_has_best_point(service, job, outcome):
    result = job["result"]
    assert (result["outcome"], len(result["variables"]["x"])) == (outcome, 10_000)
    seen = service.rows(job["id"])[: result["iterations"] + 1]
    assert result["objective"] == min(row["objective"] for row in seen)


def test_the_time_limit_holds_inside_a_long_call(tight):
    job = tight.ended(stuck_in_one_call(tight, chained_rosenbrock(10_000, time_limit=10)))
    assert job["status"] == "finished"
    assert_has_best_point(tight, job, "time_limit")


@pytest.mark.parametrize("is_stuck", [False, True])
def test_cancelling_returns_the_best_point(tight, is_stuck):
    request = chained_rosenbrock(10_000)
    job_id = stuck_in_one_call(tight, request) if is_stuck else tight.submit(request)
    eventually(lambda: len(tight.rows(job_id)) > 2)
    waiting = tight.submit(HS71)
    never_ran = tight.http.post(f"/jobs/{waiting}/cancel").json()
    assert (never_ran["status"], never_ran["result"], never_ran["started_at"]) == (
        "cancelled",
        None,
        None,
    )
    tight.http.post(f"/jobs/{job_id}/cancel")
    job = tight.ended(job_id)
    assert job["status"] == "cancelled"
    assert_has_best_point(tight, job, "cancelled")
    assert tight.http.post(f"/jobs/{job_id}/cancel").json() == job


def test_a_job_stopped_before_its_first_point_returns_its_start(tight):
    eventually(tight.solvers)[0].suspend()
    result = tight.solve(HS71 | {"options": {"time_limit": 0.1}})["result"]
    assert (result["outcome"], result["variables"]) == ("time_limit", {"x": [1, 5, 5, 1]})


def test_so_does_a_warm_started_one_that_was_too_large_to_pack(tight):
    source = tight.solve({"variables": {"y": 0}, "minimize": "(y - 7)^2"})["id"]
    request = {"variables": {"y": 1}, "minimize": "sum((y - i)^2 for i in range(500000))"}
    eventually(tight.solvers)[0].suspend()
    result = tight.solve(request | {"warm_start": source, "options": {"time_limit": 0.1}})["result"]
    assert (result["outcome"], result["variables"]) == ("time_limit", {"y": pytest.approx(7)})


def test_so_does_one_whose_sizes_depend_on_dropped_rows(tight):
    request = {
        "data": "t,y\n1,2\n2,\n3,6\n",
        "variables": {"u": {"size": "len(t)", "lower": [4, 5]}},
        "minimize": "sum(u - y) + sum((u[0] - i)^2 for i in range(500000))",
        "options": {"time_limit": 0.1},
    }
    (worker,) = tight.workers()
    eventually(tight.solvers)[0].suspend()
    result = tight.solve(request)["result"]
    assert (result["outcome"], result["variables"]) == ("time_limit", {"u": [4, 5]})
    assert tight.workers() == [worker]


def test_a_job_over_its_memory_fails_alone(tight):
    full_hessian = {
        "variables": {"x": {"size": 30_000}},
        "minimize": "sum(exp(sum(x[(i + j^3) % 30000] for j in range(40))) for i in range(30000))",
    }
    with pytest.raises(NoResult, match="300 MB") as raised:
        Client(tight.url).solve(full_hessian)
    assert tight.job(raised.value.job.id)["status"] == "failed"
    assert tight.solve(HS71)["result"]["outcome"] == "optimal"


def test_a_request_that_takes_too_much_memory_to_read_is_refused(tight):
    request = {"variables": {"x": 1}, "minimize": "sum((x - i)^2 for i in range(12000000))"}
    answer = tight.http.post("/solve", json=request)
    assert (answer.status_code, "300 MB" in answer.json()["detail"]) == (422, True)


@pytest.mark.parametrize("chunked", [False, True])
def test_a_body_over_the_limit(tight, chunked):
    pieces = [b" " * 1_000_000] * 7
    answer = tight.http.post("/solve", content=iter(pieces) if chunked else b"".join(pieces))
    assert (answer.status_code, answer.headers["content-type"]) == (413, "application/problem+json")


def test_others_are_served_while_large_requests_are_read(tight):
    body = written_out(30_000)
    tight.http.post("/check", content=written_out(2000))
    readers = tight.api().children()
    for reader in readers:
        reader.suspend()
    with ThreadPoolExecutor(3) as pool:
        posts = [pool.submit(tight.client().post, "/check", content=body) for _ in range(3)]
        eventually(lambda: any(post.done() and post.result().status_code == 429 for post in posts))
        assert tight.solve(HS71)["result"]["outcome"] == "optimal"
        assert not all(post.done() for post in posts)
        for reader in readers:
            reader.kill()
        assert 503 in [post.result().status_code for post in posts]
    assert tight.http.post("/check", content=body).status_code == 200


def simulation(steps):
    return {
        "variables": {"x": 1, "y": 1},
        "definitions": {"s[0]": "x", "s[t + 1]": f"y*sin(s[t]) for t in range({steps})"},
        "minimize": "s[-1]^2",
    }


def test_a_small_request_that_is_slow_to_read_goes_to_a_reader(tight):
    tight.http.post("/check", content=written_out(2000))
    readers = tight.api().children()
    before = sum(reader.io_counters().read_chars for reader in readers)
    assert tight.http.post("/check", json=simulation(3000)).status_code == 200
    assert sum(reader.io_counters().read_chars for reader in readers) > before


def test_a_reader_stops_when_its_caller_leaves(tight):
    tight.http.post("/check", content=written_out(2000))
    readers = tight.api().children()
    with pytest.raises(httpx.ReadTimeout):
        tight.http.post("/check", json=simulation(300_000), timeout=1)
    eventually(lambda: not all(map(is_running, readers)), 10)
    assert tight.http.post("/check", content=written_out(2000)).status_code == 200


def test_a_stalled_upload_gives_its_place_back(deployment):
    service = deployment.serve(workers=0, max_uploads=1, max_upload_pause=1)
    with socket.create_connection(("127.0.0.1", service.http.base_url.port), 60) as stalled:
        stalled.sendall(
            b"POST /check HTTP/1.1\r\nHost: localhost\r\nContent-Length: 900000\r\n\r\n"
        )
        stalled.sendall(b" " * 300_000)
        assert stalled.recv(12) == b"HTTP/1.1 408"
    assert service.http.post("/check", content=json.dumps(HS71) + " " * 300_000).status_code == 200


def smoothing(size, **options):
    return {
        "parameters": {"y": [math.sin(k) for k in range(size)]},
        "variables": {"x": {"size": size}},
        "minimize": "sum((x - y)^2) + sum(diff(x)^2)",
        "options": options,
    }


def test_an_optimum_outlasts_a_cancel_during_its_standard_errors(service):
    job_id = service.submit(smoothing(2000, fit=True))
    eventually(lambda: (service.job(job_id)["progress"] or {}).get("iteration"))
    service.solvers()[0].suspend()
    service.http.post(f"/jobs/{job_id}/cancel")
    result = service.ended(job_id)["result"]
    assert (result["outcome"], result["fit"]) == ("optimal", None)
    assert result["objective"] == pytest.approx(trustsolve.solve(smoothing(2000)).objective)
    assert result["warnings"] == [
        "Cancelled before any standard errors or sensitivities were ready."
    ]


def test_only_the_best_of_many_starts_gets_sensitivities(tight):
    result = tight.solve(smoothing(700, starts=30, sensitivities=["y"]))["result"]
    assert sum(result["sensitivities"]["y"]["variables"]["x"][350]) == pytest.approx(1)

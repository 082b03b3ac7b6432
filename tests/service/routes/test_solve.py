import json
import re

import numpy as np
import pytest

import trustsolve
from service.schemas import Job
from tests.support.problems import ENDLESS, HS71, HS71_MINIMUM, ROSENBROCK, chained_rosenbrock
from tests.support.services import eventually
from trustsolve.solver.methods.registry import METHODS


def test_post_then_poll(service):
    accepted = service.http.post("/solve", json=HS71)
    assert accepted.status_code == 202
    assert accepted.json()["status"] == "queued"
    job = Job(**service.http.get(accepted.headers["location"], params={"wait": 60}).json())
    assert (job.status, job.error) == ("finished", None)
    assert job.result.objective == pytest.approx(HS71_MINIMUM)
    assert job.progress.iteration == job.result.iterations
    assert job.created_at <= job.started_at <= job.ended_at
    assert (job.expires_at - job.ended_at).days == 7
    assert service.http.get(f"/jobs/{job.id}/problem").json() == HS71


@pytest.mark.parametrize(
    "request_",
    [
        HS71,
        chained_rosenbrock(30_000, max_iterations=2),
        chained_rosenbrock(200_000, max_iterations=0),
    ],
    ids=["read in the API", "read by a reader", "read again by the worker"],
)
def test_the_service_gives_what_solving_in_process_gives(service, request_):
    answer = service.http.post("/solve?wait=60", json=request_)
    assert answer.status_code == 200
    direct = trustsolve.solve(request_).model_dump()
    assert answer.json()["result"] | {"seconds": None} == direct | {"seconds": None}


def test_the_log_is_paged(service):
    job = service.solve(HS71)
    rows, after = [], 0
    while (page := service.http.get(f"/jobs/{job['id']}/log?after={after}&limit=4").json())[
        "iterations"
    ]:
        rows, after = rows + page["iterations"], page["next"]
    assert [row["iteration"] for row in rows] == list(range(job["result"]["iterations"] + 1))
    assert (page["next"], rows[-1]) == (len(rows), job["progress"])


def test_the_log_grows_while_the_job_runs(service):
    job_id = service.submit(ENDLESS)
    seen = len(eventually(lambda: service.rows(job_id)))
    eventually(lambda: len(service.rows(job_id)) > seen)
    assert service.job(job_id, wait=0.1)["status"] == "running"
    service.http.delete(f"/jobs/{job_id}")


def test_a_mistake_is_a_422_with_field_and_column(service):
    answer = service.http.post(
        "/solve", json=HS71 | {"subject_to": ["x[0] >= 1", "x[0] + xx <= 2"]}
    )
    assert answer.headers["content-type"] == "application/problem+json"
    message = "unknown name 'xx'; did you mean 'x'?"
    assert answer.json() == {
        "title": "Invalid problem",
        "status": 422,
        "detail": f"subject_to[1], column 8: {message}",
        "errors": [{"field": "subject_to[1]", "column": 8, "message": message}],
    }


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        (b"minimize x", 400, "not JSON"),
        (b"", 400, "not JSON"),
        (b"[" * 100_000, 400, "nested"),
        (b'{"variables": {"x": ' + b"9" * 5000 + b"}}", 400, "digits"),
        (b"[]", 422, "object"),
        (b'{"variables": {"x": NaN}, "minimize": "x"}', 422, "variables.x"),
        (b'{"variables": {"x": 1e999}, "minimize": "x"}', 422, "variables.x"),
        (b'{"variables": {"x": 1}, "minimize": "\\ud800"}', 422, "minimize"),
        (b'{"variables": {"\\ud800": 1}, "minimize": "1"}', 422, "variables"),
        (b'{"variables": {"x": 1}, "subject_to": {"\\ud800": "x == 1"}}', 422, "subject_to"),
        (json.dumps(HS71 | {"minimize": "x[0] + " * 9000 + "y"}).encode(), 422, "column 63001"),
        (json.dumps(HS71 | {"options": {"time_limit": 1e9}}).encode(), 422, "server's limit"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_bad_bodies(service, body, status, cause):
    answer = service.http.post("/solve", content=body)
    assert (answer.status_code, answer.json()["status"]) == (status, status)
    assert cause in answer.json()["detail"]


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/jobs/none", 404),
        ("/jobs/none/log", 404),
        ("/jobs/none/problem", 404),
        ("/none", 404),
        ("/solve", 405),
        ("/jobs/none?wait=61", 422),
    ],
)
def test_every_error_is_problem_json(service, path, status):
    answer = service.http.get(path)
    assert (answer.status_code, answer.headers["content-type"]) == (
        status,
        "application/problem+json",
    )


def test_check_reports_without_solving(service):
    request = HS71 | {"definitions": {"s": "-x[0]**2/ 2.0"}, "minimize": "((s))-(x[1]-2^3^2)"}
    report = service.http.post("/check", json=request).json()
    sizes = {
        "variables": 4,
        "fixed_variables": 0,
        "constraints": 2,
        "equalities": 1,
        "inequalities": 1,
    }
    assert report["sizes"] == sizes | {"integer_variables": 0}
    assert (report["problem_class"], report["methods"]) == ("general", [*METHODS])
    read = ["(-x[0]^2)/2", "s - (x[1] - 2^(3^2))", *HS71["subject_to"]]
    assert [formula["read_as"] for formula in report["formulas"]] == read


def test_derivatives_are_those_of_the_formulas_at_the_starts(service):
    request = {"variables": {"x": 2, "y": 3}, "maximize": "x^2*y", "subject_to": ["x*y >= y^2"]}
    found = service.http.post("/derivatives", json=request).json()

    def matrix(entries):
        made = np.zeros(entries["shape"])
        made[entries["rows"], entries["columns"]] = entries["values"]
        return made.tolist()

    assert found["gradient"] == [12, 4]
    assert matrix(found["hessian"]) == [[6, 4], [4, 0]]
    assert matrix(found["jacobian"]) == [[3, -4]]


@pytest.mark.parametrize("method", METHODS)
def test_every_method_runs_through_the_queue(service, method):
    job = service.solve(ROSENBROCK | {"method": method, "options": {"tolerance": 1e-7}})
    assert job["result"]["outcome"] == "optimal"
    assert job["result"]["method"] == method.replace("auto", "interior")
    assert len(service.rows(job["id"])) == job["result"]["iterations"] + 1


def test_methods_list_their_options(service):
    methods = {method["name"]: method for method in service.http.get("/methods").json()["methods"]}
    assert methods["interior"]["options"]["tolerance"]["default"] == 1e-8
    assert methods["powell-yuan"]["options"]["update"]["enum"] == ["bfgs", "broyden", "psb"]
    assert "5358191" in methods["conic"]["citation"]
    assert (methods["conic"]["own_class"], methods["conic"]["takes"][-1]) == (
        "unconstrained",
        "general",
    )
    assert "general" in methods["auto"]["takes"]


def test_the_docs_page_loads_nothing_from_outside(service):
    addresses = re.findall(r'(?:src|href)="([^"]+)"', service.http.get("/docs").text)
    assert len(addresses) >= 2
    for address in addresses:
        assert address.startswith("/")
        assert service.http.get(address).status_code == 200

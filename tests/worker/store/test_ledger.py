"""What a job will store counts against its key's share from the moment it is accepted."""

import json

import pytest

from tests.support.problems import ENDLESS, HS71, chained_rosenbrock, long_result
from tests.support.services import Deployment, eventually

HELD = 'key_store_bytes{key="one"}'


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("ledger")) as deployment:
        service = deployment.serve(named_keys="one:1,two:2", embedded_memory_mb=24)
        service.http = service.client("1")
        yield service


@pytest.fixture
def small(server):
    """A small store, whose ledger must be empty again once a test's jobs are deleted."""
    yield server
    for job in server.http.get("/jobs?limit=1000").json()["jobs"]:
        server.http.delete(f"/jobs/{job['id']}")
    figures = server.metrics()
    assert (figures[HELD], figures["store_reserved_bytes"]) == (0, 0)


def sweep(problem, count):
    return {"problem": problem, "parameters": [{}] * count}


def test_a_batch_whose_results_could_never_be_stored_is_refused(small):
    answer = small.http.post("/batch", json=sweep(long_result(50_000), 20))
    assert (answer.status_code, "their results" in answer.json()["detail"]) == (413, True)


def test_results_to_come_fill_a_share_and_leave_room_for_the_other_key(small):
    blocker = small.submit(ENDLESS)
    answers = (small.http.post("/solve", json=long_result(30_000)) for _ in range(20))
    refusal = next(answer for answer in answers if answer.status_code != 202)
    assert (refusal.status_code, "its share" in refusal.json()["detail"]) == (429, True)
    assert eventually(lambda: small.lines(key="one", status=429, limit="own_memory"))
    other = small.client("2").post("/solve", json=HS71)
    assert other.status_code == 202
    small.http.delete(f"/jobs/{blocker}")
    eventually(lambda: not small.metrics()["store_reserved_bytes"])
    jobs = small.http.get("/jobs").json()["jobs"]
    stored = sum(len(small.http.get(f"/jobs/{job['id']}").content) for job in jobs)
    assert stored <= small.metrics()[HELD] <= 1.1 * stored
    assert small.metrics()["store_memory_bytes"] < small.metrics()["store_max_memory_bytes"]
    for job in jobs[:3]:
        small.http.delete(f"/jobs/{job['id']}")
    small.submit(long_result(30_000))


def test_a_batch_keeps_one_copy_of_its_request_and_its_warm_start(small):
    source = small.solve(long_result(20_000))["id"]
    small.submit(ENDLESS)
    numbers = {"a": 1, "unused": [0.12345] * 50_000, "b": {"p": [1, 2.5e-7]}, "c": ["é"]}
    problem = {"parameters": numbers, "variables": {"y": 1}, "minimize": "(y - a)^2"}
    sets = [{"b": {"p": [3]}, "a": 2}, {}, *[{"a": 3}] * 58]
    body = {"problem": problem | {"warm_start": source}, "parameters": sets}
    before = small.metrics()["store_memory_bytes"]
    batch = small.http.post("/batch", json=body).json()
    assert small.metrics()["store_memory_bytes"] - before < 5e6  # 60 copies would take 50 MB
    for job_id, own in zip(batch["jobs"][:3], sets, strict=False):
        stored = json.loads(small.http.get(f"/jobs/{job_id}/problem").text)
        assert stored == body["problem"] | {"parameters": numbers | own}


def test_a_log_that_outgrows_the_share_is_truncated_and_its_job_goes_on(small):
    job = small.solve(chained_rosenbrock(1200, log_points=True, max_iterations=2500))
    log = small.http.get(f"/jobs/{job['id']}/log").json()
    assert (job["outcome"], log["is_truncated"]) == ("optimal", True)
    assert [row["iteration"] for row in log["iterations"]] == [*range(log["next"])]
    assert 0 < log["next"] < job["progress"]["iteration"]
    assert small.metrics()[HELD] >= len(small.http.get(f"/jobs/{job['id']}/log").content)
    assert small.client("2").post("/solve?wait=60", json=HS71).status_code == 200


def test_a_label_counts_for_each_row_that_repeats_it(small):
    def status(rows):
        family = f"x >= 0 for p in s for i in range({rows})"
        request = {"parameters": {"s": ["L" * 8000]}, "variables": {"x": 1}, "subject_to": [family]}
        return small.http.post("/solve", json=request).status_code

    assert [status(rows) for rows in (10, 10_000, 100_000)] == [202, 413, 422]


def test_an_expired_job_leaves_the_ledger(deployment):
    service = deployment.serve(job_ttl=1)
    service.http.post("/batch", json=sweep(HS71, 2))
    assert service.metrics()['key_store_bytes{key="anonymous"}'] > 0
    eventually(lambda: not service.redis.keys("trustsolve:[lb][ea]*"))  # no ledger and no batch
    assert service.metrics()['key_store_bytes{key="anonymous"}'] == 0

"""A batch's results come in pages, it can be deleted, and the client splits a long one."""

import pytest

from tests.support.problems import ENDLESS, long_result
from tests.support.services import Deployment
from trustsolve_client import Client, InvalidProblem

PARABOLA = {"parameters": {"a": 0}, "variables": {"x": 1}, "minimize": "(x - a)^2"}


@pytest.fixture(scope="module")
def narrow(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("narrow")) as deployment:
        service = deployment.serve(api_keys="mine,theirs", max_batch_jobs=120, max_read_seconds=8)
        service.http = service.client("mine")
        yield service


def finished(service, problem, parameters):
    path = service.http.post("/batch", json={"problem": problem, "parameters": parameters})
    service.http.get(path.headers["location"], params={"wait": 60})
    return path.headers["location"], path.json()["jobs"]


def test_pages_pass_over_a_deleted_job(narrow):
    path, jobs = finished(narrow, PARABOLA, [{"a": a} for a in range(5)])
    narrow.http.delete(f"/jobs/{jobs[1]}")
    first = narrow.http.get(f"{path}/results", params={"limit": 2}).json()
    last = narrow.http.get(f"{path}/results", params={"limit": 2, "cursor": first["next"]}).json()
    assert [*first["jobs"], *last["jobs"]] == [narrow.job(jobs[k]) for k in (0, 2, 3, 4)]
    assert last["next"] is None
    assert narrow.client("theirs").get(f"{path}/results").status_code == 404


def test_large_results_come_fewer_at_a_time(narrow):
    path, jobs = finished(narrow, long_result(200_000), [{}] * 2)
    page = narrow.http.get(f"{path}/results").json()
    assert ([job["id"] for job in page["jobs"]], page["next"]) == (jobs[:1], "1")


def test_deleting_a_batch_stops_and_forgets_all_of_it(narrow):
    client = Client(narrow.url, "mine")
    batch = client.submit_batch(ENDLESS, [{}] * 3)
    narrow.progressing(batch.jobs[0])
    assert narrow.client("theirs").delete(f"/batches/{batch.id}").status_code == 404
    client.delete_batch(batch.id)
    assert narrow.redis.keys(f"*{batch.id}*") == []
    assert client.solve(PARABOLA).outcome == "optimal"


def test_the_client_splits_a_long_batch(narrow):
    results = Client(narrow.url, "mine").batch(PARABOLA, [{"a": a} for a in range(230)])
    assert [result.variables["x"] for result in results] == pytest.approx(range(230))


def test_a_mistake_in_a_later_part_has_the_callers_number(narrow):
    sets = [{"a": a} for a in range(121)]
    for wrong, place in ({"b": 1}, r"parameters\[121\].b"), ({"a": [1, 2]}, r"parameters\[121\]\)"):
        with pytest.raises(InvalidProblem, match=place) as raised:
            Client(narrow.url, "mine").batch(PARABOLA, [*sets, wrong])
        assert [r.variables["x"] for r in raised.value.results] == pytest.approx(range(61))


def test_a_batch_that_would_take_too_long_to_read_is_told_to_come_in_parts(narrow):
    steps = {"s[0]": "x", "s[t + 1]": "sin(s[t]) for t in range(6000)"}
    body = {"problem": PARABOLA | {"definitions": steps}, "parameters": [{}] * 120}
    (mistake,) = narrow.http.post("/batch", json=body).json()["errors"]
    assert (mistake["field"], "send batches of at most" in mistake["message"]) == (
        "parameters",
        True,
    )

"""An operator can change a key, cap a name, and tell who did what."""

import pytest

from tests.support.problems import ENDLESS, HS71
from tests.support.services import TRUSTSOLVE, Deployment, eventually

KEYS = "billing:secret-1,billing:secret:2, research : secret-3"


@pytest.fixture(scope="module")
def named(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("named")) as deployment:
        service = deployment.serve(
            workers=2, named_keys=KEYS, api_keys="secret-4", max_running_jobs="research:1"
        )
        service.http = service.client("secret-1")
        yield service


def test_the_keys_of_a_name_own_the_same_jobs(named):
    path = f"/jobs/{named.solve(HS71)['id']}"
    keys = "secret:2", "secret-3", "secret-4", "billing", "billing:secret-1"
    assert [named.client(key).get(path).status_code for key in keys] == [200, 404, 404, 401, 401]


def test_a_request_has_one_line_and_its_id_is_in_its_jobs(named):
    answer = named.http.post("/solve?wait=60", json=HS71, headers={"X-Request-ID": "order-17"})
    assert answer.headers["x-request-id"] == "order-17"
    about = {"request_id": "order-17", "key": "billing", "job": answer.json()["id"]}
    assert eventually(lambda: named.lines(message="job ended", outcome="optimal", **about))
    (line,) = eventually(lambda: named.lines(message="request", **about))
    assert (line["method"], line["path"], line["status"]) == ("POST", "/solve", 200)
    assert "secret" not in named.log.read_text() + named.http.get("/metrics").text


@pytest.mark.parametrize("headers", [{}, {"X-Request-ID": 'a "b"'}, {"X-Request-ID": "a" * 500}])
def test_a_refusal_has_a_line_too_and_an_unfit_id_is_replaced(named, headers):
    made = named.client("wrong").get("/jobs/%1b%0a", headers=headers).headers["x-request-id"]
    assert (len(made), made.isalnum()) == (32, True)
    assert eventually(lambda: named.lines(request_id=made, status=401, path=r"/jobs/\x1b\n"))


def test_a_capped_name_leaves_a_worker_to_the_others(named):
    research = named.client("secret-3")
    many_starts = ENDLESS | {"options": ENDLESS["options"] | {"starts": 3}}
    first = research.post("/solve", json=many_starts).headers["location"]
    batch = research.post("/batch", json={"problem": HS71, "parameters": [{}] * 9}).json()
    eventually(lambda: named.metrics()["queue_depth"] == 0)
    assert named.solve(HS71)["outcome"] == "optimal"
    figures = named.metrics()
    own = (figures[f'key_jobs_{state}{{key="research"}}'] for state in ("queued", "running"))
    assert [*own, figures["jobs_running"]] == [9, 1, 1]
    research.post(f"/jobs/{batch['jobs'][4]}/cancel")
    research.delete(first)
    research.get(f"/batches/{batch['id']}?wait=60")
    jobs = research.get(f"/batches/{batch['id']}/results").json()["jobs"]
    times = [job[key] for job in jobs if job["result"] for key in ("started_at", "ended_at")]
    assert (len(times), times) == (16, sorted(times))
    assert named.metrics()['key_jobs_total{key="research",outcome="optimal"}'] == 8


def test_a_key_is_named_and_then_changed_and_keeps_all_that_it_had(deployment):
    def restarted(key, workers=0, **settings):
        service = deployment.serve(workers=workers, **settings)
        service.http = service.client(key)
        return service

    before, same = restarted("old", api_keys="old,second"), {"Idempotency-Key": "order"}
    job_id = before.http.post("/solve", json=HS71, headers=same).json()["id"]
    secret = before.http.get("/callback-secret").json()
    body = {"problem": HS71, "parameters": [{}] * 250}
    batch = before.client("second").post("/batch", json=body).headers["location"]
    before.stop()
    both = restarted("new", named_keys="lab:old,lab:second,lab:new")
    assert len(both.http.get("/jobs?limit=1000").json()["jobs"]) == 251
    assert both.http.delete(batch).status_code == 204
    both.stop()
    after = restarted("new", workers=1, named_keys="lab:new", api_keys="old")
    assert after.http.post("/solve", json=HS71, headers=same).json()["id"] == job_id
    assert after.ended(job_id)["outcome"] == "optimal"
    assert after.http.get("/callback-secret").json() == secret
    assert after.client("old").get("/jobs").json()["jobs"] == []


def test_a_node_is_ready_without_workers_if_it_is_asked_so(deployment):
    service = deployment.serve(workers=0)
    assert [service.http.get(f"/readyz{q}").status_code for q in ("", "?workers=0")] == [503, 200]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"named_keys": "a:b,hunter2"}, "NAMED_KEYS: entry 2 must be NAME:KEY"),
        ({"named_keys": "a:hunter2,b:hunter2"}, "entry 2 has another name"),
        ({"named_keys": "a:hunter2", "max_running_jobs": "2,b:1"}, "RUNNING_JOBS: entry 2"),
    ],
)
def test_a_mistake_in_the_settings_is_named_without_the_key(deployment, settings, cause):
    program = deployment.start([TRUSTSOLVE, "serve"], **settings)
    assert program.process.wait(60) == 1
    assert (cause in (text := program.log.read_text()), "hunter2" in text) == (True, False)

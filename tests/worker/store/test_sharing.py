"""No key starves another, and RQ's own tools tell the truth."""

import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from rq import suspension as rq_suspension

from tests.support.problems import ENDLESS, HS71
from tests.support.services import TRUSTSOLVE, Deployment, eventually, free_port
from worker.store.connection import connect
from worker.store.jobs import JobStore


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("shared")) as deployment:
        service = deployment.serve(workers=2, api_keys="one,two", max_queued_jobs=40)
        service.http = service.client("one")
        yield service


def rq(service, *words):
    command = [Path(TRUSTSOLVE).with_name("rq"), *words, "-u", service.redis_url]
    return subprocess.check_output(command, text=True)


def states(service):
    return [service.redis.hget(key, "state") for key in service.redis.smembers("rq:workers")]


def suspend(service):
    eventually(lambda: states(service) == [b"idle"] * 2)
    rq(service, "suspend")
    eventually(lambda: states(service) == [b"suspended"] * 2)


def test_workers_that_were_waiting_start_nothing_once_suspended(shared):
    eventually(lambda: states(shared) == [b"idle"] * 2)
    rq_suspension.suspend(shared.redis)
    job_id = shared.submit(HS71)
    eventually(lambda: states(shared) == [b"suspended"] * 2)
    status = shared.job(job_id)["status"]
    rq_suspension.resume(shared.redis)
    assert (status, shared.ended(job_id)["status"]) == ("queued", "finished")


def test_a_key_has_its_share_of_the_queue_and_its_turn(shared):
    suspend(shared)
    batch = shared.http.post("/batch", json={"problem": HS71, "parameters": [{}] * 40}).json()
    assert shared.http.post("/solve", json=HS71).status_code == 429
    other = shared.client("two")
    path = other.post("/solve", json=HS71).headers["location"]
    assert "queue trustsolve 41" in rq(shared, "info", "--raw")
    rq(shared, "resume")
    started = eventually(lambda: other.get(path).json()["started_at"])
    starts = [shared.ended(job_id)["started_at"] for job_id in batch["jobs"]]
    assert sum(each < started for each in starts) <= 2


def test_emptying_the_queue_cancels_its_jobs(shared):
    suspend(shared)
    job_id = shared.submit(HS71)
    shared.redis.delete("trustsolve:turns")  # as if the first release had queued it
    rq(shared, "empty", "trustsolve")
    job = shared.ended(job_id)
    rq(shared, "resume")
    assert (job["status"], "emptied the queue" in job["error"]) == ("cancelled", True)


def test_the_helper_of_a_multistart_makes_way(shared):
    job_id = shared.submit(ENDLESS | {"options": ENDLESS["options"] | {"starts": 3}})
    eventually(lambda: shared.redis.hget(f"trustsolve:job:{job_id}", "last_start"))
    assert shared.client("two").post("/solve?wait=60", json=HS71).status_code == 200
    assert shared.job(job_id)["status"] == "running"
    shared.http.delete(f"/jobs/{job_id}")


def test_a_reader_is_left_for_the_other_key(deployment):
    service = deployment.serve(workers=0, api_keys="one,two")
    formula = "sum((x - sin(i))^2 for i in range(n))"
    heavy = {"parameters": {"n": 1}, "variables": {"x": 1}, "minimize": formula}
    sizes = [{"n": 300_000 + k} for k in range(1000)]
    one, body = service.client("one"), {"problem": heavy, "parameters": sizes}
    with ThreadPoolExecutor(3) as pool:
        batches = [pool.submit(one.post, "/batch", json=body) for _ in range(3)]
        eventually(lambda: len(service.api().children()) >= 2)
        answer = service.client("two").post("/batch", json={"problem": HS71, "parameters": [{}]})
        is_any_done = any(each.done() for each in batches)
        service.kill_all()
    assert (answer.status_code, is_any_done) == (202, False)


def test_a_callback_is_found_in_the_middle_of_another_keys_backlog(deployment):
    redis = connect(deployment.redis(free_port()).url)
    for number in range(1300):
        owner = "two" if number == 936 else "one"
        redis.hset(f"trustsolve:job:{number}", mapping={"owner": owner, "callback_url": "u"})
        redis.zadd("trustsolve:callbacks", {number: number})
    store = JobStore(redis, 60, 10, 0)
    taken = [each.origin.job_id for _ in range(7) for each in store.due_callbacks(1, ["one"])]
    assert taken == ["936"]

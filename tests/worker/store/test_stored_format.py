"""Records exactly as format 1 stores them. Every later release must pass this unchanged."""

import json

import pytest

from worker.store.connection import job_queue

ROW = (
    '{"iteration":0,"objective":4.0,"violation":0.0,"optimality":0.0,"radius":1.0,"step":null,'
    '"ratio":null,"accepted":true,"phase":"main","attempt":1,"start":0,"point":[2.0],"seconds":0.001}'
)
RESULT = (
    '{"outcome":"optimal","message":"Found a local optimum.","method":"interior","objective":4.0,'
    '"variables":{"x":2.0},"constraints":[{"name":null,"value":0.0,"multiplier":4.0}],'
    '"bound_multipliers":{"x":0.0},"violation":0.0,"optimality":0.0,"iterations":0,"attempts":1,'
    '"evaluations":{"functions":1,"gradients":1,"hessians":1},'
    '"seconds":{"compile":0.001,"solve":0.001},"optima":null}'
)
PROBLEM = '{"variables":{"x":2.0},"minimize":"x^2","subject_to":["x >= 2"]}'
ACCEPTED = {
    "format": 1,
    "owner": "anonymous",
    "created": 1_790_000_000_000_000,
    "problem": PROBLEM,
    "method": "auto",
    "time_limit": 300.0,
    "starts": 1,
}


def test_an_ended_job_opens_whole(service):
    times = dict.fromkeys(["started", "ended", "expires"], 1_790_000_001_000_000)
    ended = {"status": "finished", "progress": ROW, "result": RESULT, **times}
    service.redis.hset("trustsolve:job:stored", mapping=ACCEPTED | ended)
    service.redis.rpush("trustsolve:log:stored", ROW)
    job = service.job("stored")
    assert job["created_at"] == "2026-09-21T14:13:20Z"
    assert json.loads(RESULT).items() <= job["result"].items()
    assert json.loads(ROW).items() <= service.rows("stored")[0].items()
    assert service.http.get("/jobs/stored/problem").text == PROBLEM
    again = service.solve(json.loads(PROBLEM) | {"warm_start": "stored"})
    assert again["result"]["objective"] == pytest.approx(4)


def test_a_queued_job_runs_though_another_release_expanded_it(service):
    queued = {"status": "queued", "task": b"another release little\n{}\n"}
    service.redis.hset("trustsolve:job:waiting", mapping=ACCEPTED | queued)
    job_queue(service.redis).enqueue("worker.solving.solve_job", job_id="waiting")
    assert service.ended("waiting")["result"]["objective"] == pytest.approx(4)

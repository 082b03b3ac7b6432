"""No accepted job is lost with the API, with Redis, or with everything."""

import pytest

from tests.support.faults import SLOW, assert_ended_once, ended_jobs, ending_exactly
from tests.support.problems import HS71
from tests.support.services import TRUSTSOLVE, eventually, free_port, is_running


def assert_try_later(answer, status=503):
    assert (answer.status_code, answer.headers["content-type"]) == (
        status,
        "application/problem+json",
    )
    assert int(answer.headers["retry-after"]) >= 1


def test_the_api_and_the_embedded_server_are_restarted(recovering):
    with ending_exactly(2, recovering):
        jobs = [recovering.submit(SLOW), recovering.submit(HS71)]
        recovering.progressing(jobs[0])
        for process in (recovering.api(), recovering.valkey()):
            process.kill()
        for job_id in jobs:
            assert_ended_once(recovering, job_id)


def test_everything_is_killed_at_once(deployment):
    first = deployment.serve()
    done = first.solve(HS71)
    jobs = [first.submit(SLOW), *(first.submit(HS71) for _ in range(5))]
    first.progressing(jobs[0])
    first.kill_all()
    second = deployment.serve()
    for job_id in jobs:
        assert_ended_once(second, job_id)
    assert (second.job(done["id"]), ended_jobs(second)) == (done, 7)

    rival = deployment.start([TRUSTSOLVE, "serve", "--port", "0", "--data-dir", "data"])
    assert rival.process.wait(60) == 1
    assert "another server is using the data folder" in rival.log.read_text()

    family = second.family()
    second.process.kill()
    eventually(lambda: not any(map(is_running, family)))


def test_while_redis_is_away_or_hangs_the_api_says_so_and_then_recovers(deployment):
    port = free_port()
    redis = deployment.redis(port)
    service = deployment.serve(redis_url=redis.url)
    job_id = service.submit(SLOW)
    service.progressing(job_id)
    redis.kill_all()
    for answer in (
        service.http.post("/solve", json=HS71),
        service.http.get(f"/jobs/{job_id}"),
        service.http.get("/readyz"),
    ):
        assert_try_later(answer)
    assert service.http.get("/healthz").status_code == 200

    redis = deployment.redis(port)
    assert_ended_once(service, job_id)
    redis.process.suspend()
    assert_try_later(service.http.get(f"/jobs/{job_id}"))
    redis.process.resume()
    eventually(lambda: service.http.get("/readyz").is_success)
    assert service.solve(HS71)["status"] == "finished"


@pytest.mark.parametrize("share", [0.9, 1.5], ids=["nearly", "beyond"])
def test_a_full_redis_refuses_new_jobs_but_ends_the_running_one(recovering, share):
    service = recovering
    service.redis.config_set("maxmemory", "2gb")
    job_id = service.submit(SLOW)
    service.progressing(job_id)
    (worker,) = service.workers()
    service.redis.set("ballast", b"0" * 30_000_000)
    service.redis.config_set("maxmemory", int(service.redis.info()["used_memory"] / share))
    assert_try_later(service.http.post("/solve", json=HS71))
    assert_ended_once(service, job_id)
    service.redis.delete("ballast")
    eventually(lambda: service.http.post("/solve?wait=60", json=HS71).status_code == 200)
    assert service.workers() == [worker]


def test_a_full_queue_and_a_key_over_its_rate(deployment):
    service = deployment.serve(workers=0, max_queued_jobs=3, rate_limit=2, api_keys="one,two")
    one, two = service.client("one"), service.client("two")
    assert [one.post("/solve", json=HS71).status_code for _ in range(2)] == [202, 202]
    assert_try_later(refused := one.post("/solve", json=HS71), 429)
    assert "minute" in refused.json()["detail"]
    accepted = two.post("/solve", json=HS71)
    assert_try_later(refused := two.post("/solve", json=HS71), 429)
    assert "queue" in refused.json()["detail"]
    two.delete(accepted.headers["location"])
    assert two.post("/solve", json=HS71).status_code == 202


def test_zeros_at_the_end_of_the_journal_are_cut_off(deployment):
    first = deployment.serve(workers=0)
    job_id = first.submit(HS71)
    first.stop()
    (journal,) = deployment.folder.glob("data/appendonlydir/*.incr.aof")
    journal.write_bytes(damaged := journal.read_bytes() + b"*3\r\n$3\r\nSE" + bytes(3_000_000))
    second = deployment.serve(workers=0)
    (copy,) = deployment.folder.glob("data/*.damaged-*")
    assert (second.job(job_id)["status"], copy.read_bytes() == damaged) == ("queued", True)
    assert "cut 3000000 zeros" in second.log.read_text()

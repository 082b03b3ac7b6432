"""A job ends exactly once, with one clean log, whatever happens to its worker."""

import signal

from tests.support.faults import SLOW, assert_ended_once, ending_exactly
from tests.support.problems import ENDLESS, HS71, market_split
from tests.support.services import eventually, is_running


def test_a_killed_solver_is_replaced_and_one_that_keeps_dying_fails_the_job(recovering):
    service = recovering
    (worker,) = service.workers()
    service.solvers()[0].kill()  # while idle: this must not cost the next job an attempt
    job_id = service.submit(SLOW)
    service.progressing(job_id)
    service.solvers()[0].kill()
    assert_ended_once(service, job_id)

    doomed = service.submit(ENDLESS)
    for failures in (None, b"1"):
        eventually(
            lambda f=failures: service.redis.hget(f"trustsolve:job:{doomed}", "failures") == f
        )
        service.progressing(doomed)
        service.solvers()[0].kill()
    job = service.ended(doomed)
    assert (job["status"], job["result"]) == ("failed", None)
    assert "2 attempts" in job["error"]
    assert "SIGKILL" in job["error"]
    assert service.solve(HS71)["status"] == "finished"
    assert service.workers() == [worker]


def test_the_jobs_of_a_killed_worker_run_again(recovering):
    service = recovering
    with ending_exactly(2, service):
        running = service.submit(SLOW)
        service.progressing(running)
        (solver,) = service.solvers()
        solver.suspend()
        just_taken = service.submit(HS71)
        # Where RQ leaves a job whose worker dies between the hand-over and the claim.
        assert service.redis.lmove("rq:queue:trustsolve", "rq:queue:trustsolve:intermediate")
        service.workers()[0].kill()
        assert_ended_once(service, just_taken)
        assert_ended_once(service, running)
    assert not is_running(solver)


def test_a_worker_that_wakes_after_its_lease_cannot_write(recovering, deployment):
    service = recovering
    with ending_exactly(2, service):
        job_id = service.submit(SLOW)
        service.progressing(job_id)
        (frozen,) = service.workers()
        frozen.suspend()
        other = deployment.worker(service.redis_url)  # it takes the job once the lease has ended
        job = assert_ended_once(service, job_id)
        other.stop()
        frozen.resume()
        assert service.solve(HS71)["status"] == "finished"
        assert assert_ended_once(service, job_id) == job


def test_sigterm_finishes_the_running_job_and_keeps_the_queue(deployment):
    service = deployment.serve()
    running, waiting = service.submit(SLOW), service.submit(HS71)
    service.progressing(running)
    assert service.stop(signal.SIGTERM) == 0
    again = deployment.serve(workers=0)
    assert (again.job(running)["status"], again.job(waiting)["status"]) == ("finished", "queued")


def test_a_search_survives_its_worker_and_a_cancel_keeps_its_whole_point(recovering):
    service = recovering
    job_id = service.submit(market_split())
    service.progressing(job_id)
    service.workers()[0].kill()
    eventually(lambda: service.redis.hget(f"trustsolve:job:{job_id}", "failures") == b"1")
    eventually(lambda: (service.job(job_id)["progress"] or {}).get("gap"))
    service.http.post(f"/jobs/{job_id}/cancel")
    result = service.ended(job_id)["result"]
    assert (result["outcome"], set(result["variables"]["z"])) == ("cancelled", {0, 1})
    assert result["bound"] < result["objective"]

"""Idempotency, deleting, events and metrics."""

import json
from concurrent.futures import ThreadPoolExecutor

from prometheus_client.parser import text_string_to_metric_families

from tests.support.problems import ENDLESS, HS71, ROSENBROCK, chained_rosenbrock
from tests.support.services import eventually


def events(service, job_id, **headers):
    with service.client().stream("GET", f"/jobs/{job_id}/events", headers=headers) as stream:
        fields = {}
        for line in stream.iter_lines():
            name, _, value = line.partition(": ")
            if name:
                fields[name] = value
            elif "event" in fields:
                yield fields["event"], fields.get("id"), json.loads(fields["data"])
                fields = {}


def test_racing_posts_with_one_idempotency_key_make_one_job(service):
    def post(request):
        return service.http.post("/solve", json=request, headers={"Idempotency-Key": "order 17"})

    with ThreadPoolExecutor(8) as pool:
        (job_id,) = {answer.json()["id"] for answer in pool.map(post, [HS71] * 16)}
    assert post(HS71).json()["id"] == service.ended(job_id)["id"]
    other = post(ROSENBROCK)
    assert (other.status_code, other.json()["errors"][0]["field"]) == (422, "Idempotency-Key")


def test_deleting_a_running_job_stops_it_and_leaves_nothing(service):
    job_id = service.submit(ENDLESS)
    service.progressing(job_id)
    assert [service.http.delete(f"/jobs/{job_id}").status_code for _ in range(2)] == [204, 404]
    assert service.solve(HS71)["status"] == "finished"
    assert service.redis.keys(f"*{job_id}*") == []


def test_events_follow_a_job_from_the_queue_to_its_result(service):
    blocker, job_id = service.submit(ENDLESS), service.submit(HS71)
    stream = events(service, job_id)
    kind, _, summary = next(stream)
    assert (kind, summary["status"]) == ("status", "queued")
    service.http.delete(f"/jobs/{blocker}")
    *earlier, last_status, result = stream
    job = service.job(job_id)
    assert [data for kind, _, data in earlier if kind == "iteration"] == service.rows(job_id)
    assert (last_status[2]["status"], result) == ("finished", ("result", None, job["result"]))

    resumed = [
        number
        for kind, number, _ in events(service, job_id, **{"Last-Event-ID": "4"})
        if kind == "iteration"
    ]
    assert resumed == [str(k) for k in range(5, job["result"]["iterations"] + 1)]
    assert service.http.get("/jobs/none/events").status_code == 404


def test_leaving_a_stream_midway_logs_no_error(service):
    job_id = service.solve(chained_rosenbrock(400))["id"]
    for _ in range(5):
        with service.client().stream("GET", f"/jobs/{job_id}/events") as stream:
            assert stream.status_code == 200
    service.solve(HS71)
    assert "Traceback" not in service.log.read_text()


def test_metrics_and_logs_tell_of_each_job(deployment):
    service = deployment.serve()
    job_id = service.solve(HS71)["id"]
    service.solve(ROSENBROCK | {"method": "conic", "options": {"max_iterations": 1}})
    service.progressing(service.submit(ENDLESS))
    service.submit(HS71)
    families = text_string_to_metric_families(service.http.get("/metrics").text)
    samples = {
        (s.name.removeprefix("trustsolve_"), *s.labels.values()): s.value
        for f in families
        for s in f.samples
    }
    expected = {
        ("queue_depth",): 1,
        ("jobs_running",): 1,
        ("workers",): 1,
        ("jobs_total", "interior", "optimal"): 1,
        ("jobs_total", "conic", "iteration_limit"): 1,
        ("wait_seconds_count",): 3,
        ("solve_seconds_bucket", "65.536"): 2,
    }
    assert {name: samples[name] for name in expected} == expected
    assert all(map(json.loads, service.log.read_text().splitlines()))
    assert [line["outcome"] for line in service.lines(job=job_id, process="worker")] == ["optimal"]


def test_a_large_job_that_is_stopped_keeps_the_progress_of_its_log(service):
    job_id = service.submit(chained_rosenbrock(400_000))
    eventually(lambda: service.job(job_id)["progress"])
    service.http.post(f"/jobs/{job_id}/cancel")
    job = service.ended(job_id)
    result, row = job["result"], job["progress"]
    assert (result["outcome"], result["iterations"]) == ("cancelled", row["iteration"])
    assert result["objective"] <= row["objective"]


def test_the_list_gives_each_answer_and_can_be_searched(service):
    valleys = {"variables": {"x": {"start": 1, "lower": -2, "upper": 2}}, "options": {"starts": 8}}
    best = service.solve(valleys | {"name": "Zwei Täler", "minimize": "(x^2 - 1)^2 + x/4"})
    other = service.solve(
        {"name": "zwei", "variables": {"x": 1}, "minimize": "x^2", "method": "conic"}
    )

    def found(words, **more):
        return service.http.get("/jobs", params={"search": words} | more).json()

    (job,) = found("TÄLER optimal")["jobs"]
    assert (job["method"], job["objective"]) == ("auto", best["result"]["objective"])
    assert [job["id"] for job in found("conic zwei")["jobs"]] == [other["id"]]
    first = found("zwei", limit=1)
    second = found("zwei", limit=1, cursor=first["next"])
    assert [job["id"] for job in first["jobs"] + second["jobs"]] == [other["id"], best["id"]]
    assert second["next"] is None

"""Warm starts, multistart, batches and callbacks keep the promises of single jobs."""

import base64
import hashlib
import hmac
import json
import queue
import re
from http.server import BaseHTTPRequestHandler

import pytest

import trustsolve
from service.callbacks import signature
from tests.support.listeners import listening
from tests.support.problems import CAMEL, ENDLESS, HS71
from tests.support.services import Deployment, eventually

SWEEP = {"problem": HS71, "parameters": [{"demand": demand} for demand in (24, 25, 26)]}


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("pair")) as deployment:
        service = deployment.serve(
            workers=2, api_keys="mine,theirs", callback_hosts="127.0.0.1", max_queued_jobs=6
        )
        service.http = service.client("mine")
        yield service


@pytest.fixture
def receiver():
    """Answers with the statuses put in `replies`, then 200."""
    received, replies = queue.Queue(), []

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            received.put(
                (self.path, self.headers, self.rfile.read(int(self.headers["content-length"])))
            )
            self.send_response(replies.pop(0) if replies else 200)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

    with listening(Receiver) as url:
        yield url, received, replies


def test_a_warm_start_is_copied_when_accepted_and_private_to_its_key(pair):
    source = pair.solve(HS71)
    request = HS71 | {"parameters": {"n": 4, "demand": 25.1}, "warm_start": source["id"]}
    refused = pair.client("theirs").post("/solve", json=request)
    assert (refused.status_code, refused.json()["errors"][0]["field"]) == (422, "warm_start")
    blockers = [pair.submit(ENDLESS) for _ in range(2)]
    job_id = pair.submit(request)
    for gone in (source["id"], *blockers):
        pair.http.delete(f"/jobs/{gone}")
    assert pair.ended(job_id)["result"]["iterations"] <= source["result"]["iterations"] / 2


def test_a_loop_of_new_numbers_gets_the_answers_of_fresh_requests(pair):
    last, parameters = pair.solve(HS71), HS71["parameters"]
    for changed in {"demand": 25.5}, {"demand": 26}, {"demand": 0}, {"n": 4, "demand": 24}:
        last, parameters = pair.solve({"warm_start": last["id"], "parameters": changed}), changed
        fresh = trustsolve.solve(HS71 | {"parameters": HS71["parameters"] | parameters})
        assert last["result"]["objective"] == pytest.approx(fresh.objective, rel=1e-8)
        assert (last["result"]["iterations"] == 1) or changed["demand"] < 25
    building = {"warm_start": last["id"], "parameters": {"demand": 25}}
    assert pair.client("theirs").post("/solve", json=building).status_code == 422
    pair.http.delete(f"/jobs/{last['id']}")
    assert pair.http.post("/solve", json=building).json()["errors"][0]["field"] == "warm_start"


def test_a_misspelt_parameter_is_refused_and_another_new_one_is_taken(pair):
    building = {"warm_start": pair.solve(HS71)["id"]}
    refused = pair.http.post("/solve", json=building | {"parameters": {"demnd": 26}})
    assert refused.status_code == 422
    assert re.search("parameters.demnd: .* did you mean 'demand'", refused.json()["detail"])
    tagged = pair.solve(building | {"parameters": {"order": 1041}})
    assert tagged["result"]["warnings"] == ["No formula uses the parameter 'order'."]
    used = {"parameters": {"demand2": 3}, "subject_to": ["x[0] >= demand2"]}
    assert pair.solve(building | used)["result"]["variables"]["x"][0] == 3


@pytest.mark.parametrize("data", ["t,y\n0,1\n1,3\n2,5\n", {"t": [0, 1, 2], "y": [1, 3, 5]}])
def test_a_batch_may_vary_columns_beside_parameters(pair, data):
    problem = {"parameters": {"c": 1}, "data": data, "fit": "y ~ c*a*t + b"}
    changes = [{"y": [0, 4, 8]}, {"c": 2}, {"y": [0, 1], "t": [0, 4], "c": 0.5}, {}]
    batch = pair.http.post("/batch", json={"problem": problem, "parameters": changes}).json()
    slopes = [pair.ended(job_id)["result"]["variables"]["a"] for job_id in batch["jobs"]]
    assert slopes == pytest.approx([4, 1, 0.5, 2])
    again = pair.solve({"warm_start": batch["jobs"][1], "parameters": {"y": [0, 6, 12]}})
    assert again["result"]["variables"]["a"] == pytest.approx(3)


def test_starts_are_shared_and_give_the_same_optima_even_if_a_solver_dies(pair):
    request = CAMEL | {"options": {"starts": 400}}
    job_id = pair.submit(request)
    eventually(lambda: pair.redis.llen(f"trustsolve:starts:{job_id}") > 2)
    pair.solvers()[0].kill()
    assert (
        pair.ended(job_id)["result"]["optima"] == trustsolve.solve(request).model_dump()["optima"]
    )
    assert sorted(row["start"] for row in pair.rows(job_id) if row["start"]) == list(range(1, 400))
    assert sorted(pair.redis.keys(f"*{job_id}*")) == [
        f"trustsolve:{kind}:{job_id}".encode() for kind in ("job", "log")
    ]


def test_a_multistart_lets_other_jobs_pass_and_can_be_cancelled(pair):
    job_id = pair.submit(CAMEL | {"options": {"starts": 10_000}})
    eventually(lambda: pair.redis.llen(f"trustsolve:starts:{job_id}") > 20)
    assert pair.solve(HS71)["status"] == "finished"
    pair.http.post(f"/jobs/{job_id}/cancel")
    job = pair.ended(job_id)
    assert (job["status"], job["result"]["objective"]) == ("cancelled", pytest.approx(-1.0316285))


def test_a_batch_has_a_job_for_each_set_of_parameters(pair):
    answer, repeat = (
        pair.http.post("/batch", json=SWEEP, headers={"Idempotency-Key": "sweep"}) for _ in range(2)
    )
    assert (answer.status_code, repeat.json()["jobs"]) == (202, answer.json()["jobs"])
    batch = pair.http.get(answer.headers["location"], params={"wait": 60}).json()
    assert batch["counts"] == {
        "queued": 0,
        "running": 0,
        "finished": 3,
        "cancelled": 0,
        "failed": 0,
    }
    objectives = [pair.job(job_id)["result"]["objective"] for job_id in batch["jobs"]]
    assert objectives == pytest.approx([17.014 - 0.55, 17.014, 17.014 + 0.55], abs=0.02)
    assert pair.redis.ttl(f"trustsolve:batch:{batch['id']}") > 0
    assert pair.client("theirs").get(answer.headers["location"]).status_code == 404


@pytest.mark.parametrize(
    ("last", "detail"),
    [
        ({"demand": [[1], [2.5, 3]]}, "this row has 2 entries.*parameters.3."),
        ({"demnd": 1}, r"parameters\[3\].demnd.*'demand'"),
    ],
)
def test_one_mistake_refuses_the_whole_batch(pair, last, detail):
    before = pair.http.get("/jobs").json()
    answer = pair.http.post("/batch", json=SWEEP | {"parameters": [*SWEEP["parameters"], last]})
    assert answer.status_code == 422
    assert re.search(detail, answer.json()["detail"])
    assert pair.http.get("/jobs").json() == before


def test_a_batch_that_does_not_fit_is_refused_whole_and_one_can_be_cancelled(pair):
    endless = {"problem": ENDLESS, "parameters": [{}] * 6}
    batch = pair.http.post("/batch", json=endless).json()
    assert pair.http.post("/batch", json=SWEEP).status_code == 429
    pair.http.post(f"/batches/{batch['id']}/cancel")
    assert pair.http.get(f"/batches/{batch['id']}?wait=60").json()["counts"]["cancelled"] == 6


def test_a_callback_is_signed_retried_and_not_redirected(pair, receiver):
    url, received, replies = receiver
    replies += [500, 307]
    job = pair.solve(HS71 | {"callback_url": f"{url}/done"})
    secret = pair.http.get("/callback-secret").json()["secret"]
    assert secret != pair.client("theirs").get("/callback-secret").json()["secret"]
    for path, headers, body in (received.get(timeout=60) for _ in range(3)):
        assert (path, json.loads(body), headers["webhook-id"]) == ("/done", job, job["id"])
        signed = f"{job['id']}.{headers['webhook-timestamp']}.".encode() + body
        digest = hmac.new(base64.b64decode(secret[6:]), signed, hashlib.sha256).digest()
        assert headers["webhook-signature"] == f"v1,{base64.b64encode(digest).decode()}"
    eventually(lambda: not pair.redis.exists("trustsolve:callbacks"))
    assert received.empty()


def test_deleting_a_job_drops_its_callback(pair, receiver):
    url, received, replies = receiver
    replies += [500] * 3
    job_id = pair.submit(HS71 | {"callback_url": url})
    received.get(timeout=60)
    pair.http.delete(f"/jobs/{job_id}")
    assert pair.redis.zscore("trustsolve:callbacks", job_id) is None


def test_a_callback_outlives_the_api(pair, receiver):
    url, received, _ = receiver
    job_id = pair.submit(ENDLESS | {"options": {"time_limit": 0.5}, "callback_url": url})
    pair.api().kill()
    assert json.loads(received.get(timeout=60)[2])["id"] == job_id


def test_the_signature_of_the_standards_own_example():
    secret, message = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw", "msg_p5jXN8AQM9LWM0D4loKWxJek"
    expected = "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE="
    assert signature(secret, message, "1614265330", b'{"test": 2432232314}') == expected


@pytest.mark.parametrize(
    "form",
    [
        "http://localhost:{}/",
        "http://127.0.0.1@localhost:{}/",
        "ftp://127.0.0.1:{}/",
        "127.0.0.1:{}",
    ],
)
def test_only_listed_hosts_are_called_back(pair, service, receiver, form):
    url = receiver[0]
    for server, address in [(pair, form.format(url.rpartition(":")[2])), (service, url)]:
        answer = server.http.post("/solve", json=HS71 | {"callback_url": address})
        assert (answer.status_code, answer.json()["errors"][0]["field"]) == (422, "callback_url")


def test_a_warm_start_without_variables_changes_that_jobs_request(service):
    request = {
        "name": "plan <b>1</b>",
        "parameters": {"cap": {"oak": 1, "elm": 2}, "scale": 1, "padding": [0.125] * 5000},
        "variables": {"cut": {"over": "cap", "upper": "scale*cap"}},
        "maximize": "sum(cut)",
    }
    first = service.solve(request)
    again = service.solve({"warm_start": first["id"], "parameters": {"scale": 3}})
    assert again["result"]["variables"] == {"cut": pytest.approx({"oak": 3, "elm": 6})}
    turned = service.solve({"warm_start": again["id"], "minimize": "sum((cut - 4)^2)", "name": "b"})
    assert turned["result"]["variables"] == {"cut": pytest.approx({"oak": 3, "elm": 4})}
    names = {job["id"]: job["name"] for job in service.http.get("/jobs?limit=1000").json()["jobs"]}
    assert [names[job["id"]] for job in (first, again, turned)] == ["plan <b>1</b>"] * 2 + ["b"]
    unknown = service.http.post("/solve", json={"warm_start": "none", "parameters": {"scale": 3}})
    assert (unknown.status_code, unknown.json()["errors"][0]["field"]) == (422, "warm_start")

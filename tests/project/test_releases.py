"""What earlier releases stored, and their clients, with today's service."""

import os
import subprocess
import sys

import pytest

from tests.support.releases import RELEASES, released
from tests.support.services import eventually

REQUEST = {"variables": {"x": 5}, "minimize": "x^2", "subject_to": ["x^3 >= 8"]}


@pytest.fixture(params=RELEASES)
def release(request, tmp_path):
    return released(request.param, tmp_path / request.param)


def holds(new, old):
    """Whether it has all of the old data. It may have further fields."""
    if isinstance(old, dict):
        return all(holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return all(holds(*pair) for pair in zip(new, old, strict=True))
    return new == old


def test_a_data_folder_opens_whole_and_its_queued_job_finishes(release, deployment):
    main = f"from {RELEASES[release.name]} import main; main()"
    command = ["env", f"PYTHONPATH={release}:{release}/client", sys.executable, "-c", main]
    earlier = deployment.serve(command=command)
    ended = earlier.solve(REQUEST)
    log = earlier.rows(ended["id"])
    earlier.stop()
    earlier = deployment.serve(workers=0, command=command)
    queued = earlier.submit(REQUEST | {"warm_start": ended["id"]})
    earlier.stop()

    today = deployment.serve()
    assert holds(today.job(ended["id"])["result"], ended["result"])
    assert holds(today.rows(ended["id"]), log)
    assert today.ended(queued)["result"]["objective"] == pytest.approx(4)


def test_so_does_one_with_a_key_and_a_queued_batch_when_the_key_is_named(release, deployment):
    main = f"from {RELEASES[release.name]} import main; main()"
    command = ["env", f"PYTHONPATH={release}:{release}/client", sys.executable, "-c", main]
    earlier = deployment.serve(command=command, api_keys="old")
    earlier.http = earlier.client("old")
    ended = earlier.solve(REQUEST)
    earlier.stop()
    earlier = deployment.serve(workers=0, command=command, api_keys="old")
    problem = REQUEST | {"parameters": {"a": 1, "b": [2]}, "minimize": "a*x^2 + b[0]"}
    sweep = {"problem": problem | {"warm_start": ended["id"]}, "parameters": [{"a": 2}, {}]}
    post = {"url": "/batch", "json": sweep, "headers": {"Idempotency-Key": "sweep"}}
    batch = earlier.client("old").post(**post).json()
    stored = earlier.client("old").get(f"/jobs/{batch['jobs'][0]}/problem").json()
    earlier.stop()

    today = deployment.serve(named_keys="lab:old,lab:new")
    today.http = today.client("new")
    assert holds(today.job(ended["id"])["result"], ended["result"])
    assert today.http.post(**post).json()["jobs"] == batch["jobs"]
    assert today.http.get(f"/jobs/{batch['jobs'][0]}/problem").json() == stored
    today.http.get(f"/batches/{batch['id']}?wait=60")
    jobs = today.http.get(f"/batches/{batch['id']}/results").json()["jobs"]
    assert [job["result"]["objective"] for job in jobs] == pytest.approx([10, 6])
    assert eventually(lambda: today.redis.hget(f"trustsolve:job:{ended['id']}", "charge"))
    assert today.http.delete(f"/batches/{batch['id']}").status_code == 204
    today.http.delete(f"/jobs/{ended['id']}")
    assert today.metrics()['key_store_bytes{key="lab"}'] == 0


def test_a_client_works_over_http(release, service):
    code = f"""
import pytest, trustsolve_client
assert trustsolve_client.__file__.startswith({str(release)!r})
with trustsolve_client.Client({service.url!r}) as client:
    request = {{"parameters": {{"a": 2}}, "variables": {{"x": 1}}, "minimize": "(x - a)^2"}}
    result = client.solve(request)
    assert result.variables["x"] == pytest.approx(2)
    assert len(list(client.follow(result.job_id))) == result.iterations + 1
    assert client.batch(request, [{{"a": 3}}])[0].variables["x"] == pytest.approx(3)
    assert "auto" in client.check(request)["methods"]
    with pytest.raises(trustsolve_client.InvalidProblem, match="column 5"):
        client.solve(request | {{"minimize": "x + y"}})
"""
    environment = os.environ | {"PYTHONPATH": str(release / "client")}
    subprocess.run([sys.executable, "-P", "-c", code], env=environment, check=True)

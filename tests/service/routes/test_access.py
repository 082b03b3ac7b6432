import pytest

from tests.support.problems import HS71
from tests.support.services import TRUSTSOLVE, Deployment
from trustsolve_client import Client, ServiceError

KEYS = ["first-secret-key", "second-secret-key", "third-secret-key"]
JOB_ROUTES = [
    ("GET", "/jobs/{}"),
    ("GET", "/jobs/{}/log"),
    ("GET", "/jobs/{}/events"),
    ("GET", "/jobs/{}/problem"),
    ("POST", "/jobs/{}/cancel"),
    ("DELETE", "/jobs/{}"),
]


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("keyed")) as deployment:
        yield deployment.serve(workers=0, api_keys=", ".join(KEYS), log_level="debug")


@pytest.mark.parametrize("key", [None, "wrong", KEYS[0][:-1]])
def test_every_route_but_those_about_the_service_needs_a_key(keyed, key):
    paths = keyed.http.get("/openapi.json").json()["paths"]
    guarded = [
        (m, path)
        for path, routes in paths.items()
        for m, route in routes.items()
        if route["tags"] != ["service"]
    ]
    assert len(guarded) >= len(JOB_ROUTES) + 3
    client = keyed.client(key)
    for method, path in guarded:
        answer = client.request(method, path)
        assert (answer.status_code, answer.headers["www-authenticate"]) == (401, "Bearer"), path


def test_a_job_exists_only_for_its_key(keyed):
    mine, theirs = map(keyed.client, KEYS[:2])
    same_key = {"Idempotency-Key": "1"}
    job_id = mine.post("/solve", json=HS71, headers=same_key).json()["id"]
    for method, path in JOB_ROUTES:
        assert theirs.request(method, path.format(job_id)).status_code == 404
    assert theirs.get("/jobs").json()["jobs"] == []
    assert theirs.post("/solve", json=HS71, headers=same_key).json()["id"] != job_id
    assert mine.get(f"/jobs/{job_id}").json()["status"] == "queued"

    stored = [path.read_bytes() for path in keyed.log.parent.rglob("*") if path.is_file()]
    assert any(job_id.encode() in content for content in stored)
    assert not any(KEYS[0].encode() in content for content in stored)


def test_a_keys_list_of_jobs_is_newest_first_paged_and_by_status(keyed):
    http = keyed.client(KEYS[2])
    ids = [http.post("/solve", json=HS71).json()["id"] for _ in range(5)]
    http.post(f"/jobs/{ids[1]}/cancel")
    http.delete(f"/jobs/{ids[3]}")

    def listed(**query):
        page = http.get("/jobs", params=query).json()
        return [ids.index(job["id"]) for job in page["jobs"]], page["next"]

    first, cursor = listed(limit=2)
    assert (first, listed(limit=2, cursor=cursor)) == ([4, 2], ([1, 0], None))
    assert (listed(status="cancelled")[0], listed(status="queued")[0]) == ([1], [4, 2, 0])


def test_the_python_client_sends_its_key(keyed):
    assert Client(keyed.url, KEYS[0]).check(HS71)["sizes"]["variables"] == 4
    with pytest.raises(ServiceError, match="valid key"):
        Client(keyed.url).check(HS71)


@pytest.mark.parametrize(
    "headers", [{"Origin": "https://other.example"}, {"Origin": "null"}, {"Host": "other.example"}]
)
def test_without_keys_a_page_of_another_site_is_refused(service, headers):
    assert service.http.post("/solve", json=HS71, headers=headers).status_code == 403
    assert (
        service.http.post("/check", json=HS71, headers={"Origin": service.url}).status_code == 200
    )


@pytest.mark.parametrize("settings", [{}, {"api_keys": " , "}])
def test_without_keys_it_will_not_listen_beyond_loopback(deployment, settings):
    program = deployment.start(
        [TRUSTSOLVE, "serve", "--host", "0.0.0.0", "--port", "0"], **settings
    )
    assert program.process.wait(60) == 1
    assert "TRUSTSOLVE_API_KEYS" in program.log.read_text()

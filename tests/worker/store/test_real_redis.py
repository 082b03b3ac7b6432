"""Redis as it is really run."""

import pytest
from redis import Redis

from tests.support.problems import HS71, long_result
from tests.support.relays import Relay
from tests.support.services import eventually, free_port
from worker.store.connection import Scripts, StartupError, check_server, connect


def test_a_replica_and_a_cluster_node_are_refused(deployment):
    replica = deployment.redis(free_port(), "--replicaof", "127.0.0.1", str(free_port()))
    options = "--cluster-enabled", "yes", "--cluster-port", str(free_port()), "--appendonly", "no"
    for server, cause in (replica, "replica"), (deployment.redis(free_port(), *options), "cluster"):
        with pytest.raises(StartupError, match=cause):
            check_server(server.url)


@pytest.mark.parametrize("password", ["sesame/open", "12/sesame", "sesame#1", "[sesame"])
def test_no_part_of_an_unescaped_password_is_shown(password):
    with pytest.raises(StartupError, match="%2F") as raised:
        check_server(f"redis://app:{password}@127.0.0.1:{free_port()}")
    assert "sesame" not in str(raised.value)


def test_a_user_without_channels_works_and_follows_a_failover(deployment):
    ports, user = [free_port(), free_port()], ("--user", "app", "on", ">sesame", "~*", "+@all")
    old, new = (
        Redis.from_url(deployment.redis(port, *user, "--appendonly", "no").url) for port in ports
    )
    with Relay(ports[0]) as relay:
        service = deployment.serve(redis_url=relay.url.replace("//", "//app:sesame@"))
        assert service.solve(HS71)["status"] == "finished"
        old.replicaof("127.0.0.1", ports[1])
        assert "replica" in eventually(
            lambda: service.http.post("/solve", json=HS71).json().get("detail")
        )
        relay.port = ports[1]
        eventually(lambda: service.http.post("/solve?wait=5", json=HS71).status_code == 200)
    log = service.log.read_text()
    assert new.keys("trustsolve:job:*")
    assert ("the channels" in log, "is a replica" in log, "sesame" in log) == (True, True, False)


def test_a_result_that_redis_refuses_fails_its_job_alone(deployment):
    service = deployment.serve(
        redis_url=deployment.redis(free_port(), "--proto-max-bulk-len", "1mb").url
    )
    job, workers = service.solve(long_result(60_000)), service.workers()
    assert (job["status"], "proto-max-bulk-len" in job["error"]) == ("failed", True)
    assert (service.solve(HS71)["status"], service.workers()) == ("finished", workers)


def test_a_write_may_outlast_the_timeout_and_extends_its_lease(deployment):
    deployment.redis(port := free_port())
    with Relay(port, bytes_per_second=1e6) as relay:
        redis = connect(relay.url, timeout=0.5)
        assert redis.set("large", b"0" * 1_500_000)
        redis.hset("trustsolve:job:j", mapping={"token": "t", "status": "running"})
        Scripts(redis, 60).run("report", "j", "t", 5_000_000, 0)
        assert redis.zscore("trustsolve:leases", "j") / 1e6 - redis.time()[0] > 50

"""`trustsolve serve` and `trustsolve worker` as an operator uses them."""

import signal

import pytest

from tests.support.problems import ENDLESS, HS71
from tests.support.services import TRUSTSOLVE, eventually, is_running


def test_ctrl_c_leaves_no_process_and_a_restart_has_every_job(deployment):
    (deployment.folder / "worker.py").write_text("raise SystemExit('shadowed')")
    deep = "a folder with a long name, " * 5
    first = deployment.serve(data_dir=deep)
    done = first.solve(HS71)
    running = first.submit(ENDLESS)
    first.progressing(running)
    family = first.family()
    assert first.stop(signal.SIGINT) == 0
    assert not any(map(is_running, family))
    assert "Traceback" not in first.log.read_text()

    second = deployment.serve(workers=0, data_dir=deep)
    assert second.job(done["id"]) == done
    assert second.job(running)["status"] == "queued"


def test_records_expire(deployment):
    service = deployment.serve(job_ttl=2)
    job_id = service.submit(HS71)
    eventually(lambda: service.http.get(f"/jobs/{job_id}").status_code == 404)
    eventually(lambda: not service.redis.keys(f"*{job_id}*") + service.redis.keys("*:index:*"))


def test_records_carry_a_format_and_a_later_one_is_not_misread(service):
    job_id = service.solve(HS71)["id"]
    assert service.redis.hget(f"trustsolve:job:{job_id}", "format") == b"2"
    service.redis.hset(f"trustsolve:job:{job_id}", "format", 99)
    assert "Upgrade" in service.job(job_id)["detail"]
    service.http.delete(f"/jobs/{job_id}")


@pytest.mark.parametrize(
    ("arguments", "settings", "cause"),
    [
        (["serve", "--workers", "-1"], {}, "--workers or TRUSTSOLVE_WORKERS"),
        (["serve"], {"job_ttl": "a week"}, "TRUSTSOLVE_JOB_TTL"),
        (["serve", "--port", "0", "--data-dir", "0.log/data"], {}, "cannot use the data folder"),
        (["worker"], {}, "--redis-url"),
        (["worker", "--redis-url", "127.0.0.1:1"], {}, "redis://"),
    ],
)
def test_a_wrong_setting_is_one_clear_line(deployment, arguments, settings, cause):
    program = deployment.start([TRUSTSOLVE, *arguments], **settings)
    assert program.process.wait(60) == 1
    (line,) = program.log.read_text().splitlines()
    assert cause in line


def test_a_port_in_use_is_reported(service, deployment):
    program = deployment.start([TRUSTSOLVE, "serve", "--port", service.url.rpartition(":")[2]])
    assert program.process.wait(60) == 1
    assert "already in use" in program.log.read_text()

"""What the tests of failures share."""

import re
from contextlib import contextmanager

from tests.support.problems import chained_rosenbrock

SLOW = chained_rosenbrock(1000)
"""Takes a second or two: long enough to be interrupted."""


def assert_ended_once(service, job_id):
    job = service.ended(job_id)
    assert (job["status"], job["result"]["outcome"]) == ("finished", "optimal")
    numbers = [row["iteration"] for row in service.rows(job_id)]
    assert numbers == list(range(job["result"]["iterations"] + 1))
    return job


def ended_jobs(service):
    """How often any job has ended, by the counter in Redis."""
    counts = re.findall(r"^trustsolve_jobs_total\S+ (\S+)", service.http.get("/metrics").text, re.M)
    return sum(map(float, counts))


@contextmanager
def ending_exactly(count, service):
    before = ended_jobs(service)
    yield
    assert ended_jobs(service) - before == count

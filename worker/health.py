"""A health check for a container of workers: succeeds if one on this host has a live heartbeat."""

import socket
import sys
from typing import Any

from redis import RedisError

from worker.settings import WorkerSettings
from worker.store.connection import WORKERS_KEY, connect


def main() -> str | None:
    """Returns what is wrong, if anything."""
    try:
        redis = connect(WorkerSettings().url)
        now = redis.time()[0] * 1e6
        live: Any = redis.zrangebyscore(WORKERS_KEY, now, "+inf")
    except RedisError as error:
        return f"Redis does not answer: {error}"
    is_here = any(name.decode().rpartition(".")[0] == socket.gethostname() for name in live)
    return None if is_here else "no worker on this host is alive"


if __name__ == "__main__":
    sys.exit(main())

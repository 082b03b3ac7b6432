"""Connecting to Redis, and running the scripts that make each change of a job atomic."""

import logging
import re
import time
from importlib.resources import files
from typing import Any
from urllib.parse import urlsplit

from redis import AuthenticationError, BlockingConnectionPool, Redis, RedisError
from redis.commands.core import Script
from redis.connection import AbstractConnection
from redis.exceptions import NoPermissionError, ReadOnlyError
from rq import Queue
from rq.job import Job
from rq.suspension import WORKERS_SUSPENDED

from worker.store.faults import explain

log = logging.getLogger(__name__)

FORMAT = 2
"""The version of the stored records. docs/architecture.md describes them."""
PREFIX = "trustsolve:"
CHANGES_CHANNEL = f"{PREFIX}changes"
WORKERS_KEY = f"{PREFIX}workers"
CALLBACKS_KEY = f"{PREFIX}callbacks"
HELP = "-help"
"""After a job's id in the queue: an invitation to help with its starts."""
LOG_ROWS = 100
"""A new job reserves room for so many. A longer log reserves more as it grows."""
QUEUE_NAME = "trustsolve"
TIMEOUT_SECONDS = 2.0
LONGEST_VALUE = 512 * 2**20
_SLOWEST_LINK = 100_000  # in bytes a second; a slower one counts as an outage
_ALWAYS_TAKEN_BYTES = 2**20  # the least that proto-max-bulk-len can be
_READ_ONLY = ("batch", "list", "log", "members", "statistics")
_COMMON = [f"common/{name}" for name in ("names", "ledger", "turns", "lifecycle")]
_OLDEST_SERVER = 7
_STARTUP_PATIENCE = 5.0
_QUERY_PARAMETER = re.compile(r"[?&](?:password|username|client_name|ssl_\w+)=[^&]*")
_UNREADABLE = "the address of Redis cannot be read; in a password, write / as %2F, and so on"


class StartupError(Exception):
    """Something that the operator must mend; the message says what."""


def travel_seconds(size: int) -> float:
    """What so many bytes may take to reach Redis; 0 if the usual timeout covers them."""
    return size / _SLOWEST_LINK if size > _SLOWEST_LINK else 0.0


def may_be_too_long(size: int) -> bool:
    """Redis hangs up on such a value, and a managed one does not tell its limit beforehand."""
    return size >= _ALWAYS_TAKEN_BYTES


class _Connection(AbstractConnection):
    """Is mixed into the class of connection that the address asks for."""

    _sock: Any
    socket_timeout: Any
    connect: Any
    disconnect: Any

    def send_packed_command(self, command: Any, check_health: bool = True) -> None:
        """A long command gets the time that a slow link needs, to arrive and to be answered."""
        if travel := travel_seconds(sum(map(len, command))):
            self.connect()
            self._sock.settimeout(self.socket_timeout + travel)
        super().send_packed_command(command, check_health)  # type: ignore[no-untyped-call]

    def read_response(self, *arguments: Any, **keywords: Any) -> Any:
        try:
            return super().read_response(*arguments, **keywords)
        except ReadOnlyError:  # after a failover, the same address leads to the new primary
            self.disconnect()
            raise
        finally:
            if self._sock and self._sock.gettimeout() != self.socket_timeout:
                self._sock.settimeout(self.socket_timeout)


def connect(url: str, timeout: float = TIMEOUT_SECONDS) -> Redis:
    """A client that reports a dead server at once, and never repeats a command by itself."""
    pool = BlockingConnectionPool.from_url(
        url,
        max_connections=50,
        timeout=timeout,
        socket_timeout=timeout,
        socket_connect_timeout=timeout,
    )
    pool.connection_class = type("Connection", (_Connection, pool.connection_class), {})
    return Redis.from_pool(pool)


def job_queue(redis: Redis) -> Queue:
    return Queue(QUEUE_NAME, connection=redis, serializer="json")


def check_server(url: str) -> None:
    """Raise StartupError unless a Redis that we can work with answers soon."""
    place, deadline = _place(url), time.monotonic() + _STARTUP_PATIENCE
    while True:
        try:
            with connect(url) as redis:
                facts: Any = redis.info()
                if not facts.get("cluster_enabled") and facts.get("role") == "master":
                    redis.exists(WORKERS_KEY, job_queue(redis).key)  # an ACL must allow both
                may_publish = _may_publish(redis)
            break
        except (ValueError, TypeError):
            raise StartupError(_UNREADABLE) from None
        except RedisError as error:
            if isinstance(error, NoPermissionError):
                raise StartupError(f"Redis at {place}: {error}. {explain(error)}") from None
            if isinstance(error, AuthenticationError) or time.monotonic() > deadline:
                raise StartupError(f"cannot reach Redis at {place}: {error}") from None
            time.sleep(0.1)
    if facts.get("cluster_enabled"):
        raise StartupError(f"Redis at {place} is a node of a cluster; use a single primary")
    if facts.get("role") != "master":
        raise StartupError(
            f"Redis at {place} is a replica or a sentinel; give the primary's address"
        )
    if not may_publish:
        log.warning("answers will come up to 2 s late: give Redis's user the channels &%s*", PREFIX)
    if int(str(facts["redis_version"]).split(".")[0]) < _OLDEST_SERVER:
        raise StartupError(f"Redis at {place} is {facts['redis_version']}; 7 or later is needed")
    if facts.get("maxmemory") and facts.get("maxmemory_policy") != "noeviction":
        log.warning("Redis may evict jobs: set its maxmemory-policy to noeviction")
    if not facts.get("aof_enabled"):
        log.warning("Redis will lose jobs when it restarts: set appendonly to yes")


def _place(url: str) -> str:
    """The address without its password. An unescaped '/' would leave a part of that as host."""
    try:
        address = urlsplit(url)
    except ValueError:
        raise StartupError(_UNREADABLE) from None
    rest = url.partition(address.netloc)[2] if address.netloc else ""
    is_socket_with_user = address.scheme == "unix" and address.netloc.endswith("@")
    if "@" in _QUERY_PARAMETER.sub("", rest) and not is_socket_with_user:
        raise StartupError(_UNREADABLE)
    return address.netloc.rpartition("@")[2] or address.path


def _may_publish(redis: Redis) -> bool:
    try:
        redis.publish(CHANGES_CHANNEL, "nobody queued")
    except NoPermissionError:
        return False
    return True


class Scripts:
    """The Lua files of `lua/`. Each gets those of `common/`, and the names that Python uses."""

    def __init__(self, redis: Redis, job_ttl: int) -> None:
        queue = job_queue(redis)
        names = {
            "PREFIX": PREFIX,
            "CHANGES": CHANGES_CHANNEL,
            "WORKERS": WORKERS_KEY,
            "CALLBACKS": CALLBACKS_KEY,
            "HELP": HELP,
            "QUEUE": queue.key,
            "QUEUES": queue.redis_queues_keys,
            "TAKEN": queue.intermediate_queue_key,
            "SUSPENDED": WORKERS_SUSPENDED,
            "TICKET": Job.redis_job_namespace_prefix,
            "FORMAT": FORMAT,
            "LOG_ROWS": LOG_ROWS,
            "SLOWEST_LINK": _SLOWEST_LINK,
            "TTL_MS": job_ttl * 1000,
        }
        self._redis = redis
        self._prelude = "".join(f"local {name} = {value!r}\n" for name, value in names.items())
        self._loaded: dict[str, Script] = {}

    def run(self, name: str, *arguments: Any) -> Any:
        if name not in self._loaded:
            folder = files("worker.store") / "lua"
            parts = [(folder / f"{part}.lua").read_text("utf-8") for part in (*_COMMON, name)]
            # A full Redis must still let jobs end and be deleted. `submit` guards the memory.
            # One that only reads also runs while Redis refuses all writes, as on a full disk.
            flag = "no-writes" if name in _READ_ONLY else "allow-oom"
            text = f"#!lua flags={flag}\n" + self._prelude + "\n".join(parts)
            self._redis.script_load(text)  # or its first arguments would be sent twice
            self._loaded[name] = self._redis.register_script(text)
        return self._loaded[name](args=arguments)

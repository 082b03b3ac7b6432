"""What an error of Redis means to an operator. No text here holds an address or a password."""

from redis import RedisError, exceptions

_BY_KIND: list[tuple[type[RedisError], str]] = [
    (
        exceptions.ReadOnlyError,
        "is a replica, and cannot be written to. Point REDIS_URL at the primary",
    ),
    (exceptions.OutOfMemoryError, "is full. Delete jobs, or raise its maxmemory"),
    (exceptions.AuthenticationError, "refuses the user or the password in REDIS_URL"),
    (
        exceptions.NoPermissionError,
        "denies a command or a key. Give its user +@all ~* &trustsolve:*",
    ),
    (exceptions.BusyLoadingError, "is loading its data, and will answer soon"),
]


def is_disk_fault(error: RedisError) -> bool:
    return "MISCONF" in str(error)


def explain(error: RedisError) -> str:
    """A sentence with the cause and the remedy."""
    if is_disk_fault(error):
        return (
            "The job store cannot write to its disk, which is probably full. Free some space there."
        )
    if "invalid bulk length" in str(error):
        return "The job store takes no value of this size. Raise its proto-max-bulk-len."
    cause = next((text for kind, text in _BY_KIND if isinstance(error, kind)), None)
    if cause is None and isinstance(error, exceptions.ResponseError):
        cause = "refused a command, for the reason that is logged in the field `redis`"
    return f"The job store {cause or 'does not answer'}."

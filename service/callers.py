"""Who shares the service. The keys of one name are one caller, and so is each unnamed key."""

from collections import defaultdict
from typing import NamedTuple

from service.settings import Settings, name_and_key
from worker.store.owners import ANONYMOUS, owner_of_key, owner_of_name


class Caller(NamedTuple):
    owner: str
    """What its jobs are stored under."""
    digests: list[str]
    """Of its keys. Each was the owner of that key's jobs for as long as it had no name."""
    most_running: int
    """0 for no cap."""


def callers_of(settings: Settings) -> list[Caller]:
    digests = (owner_of_key(key.get_secret_value().encode()) for key in settings.api_keys)
    owners = {digest: digest for digest in digests}
    for name, key in map(name_and_key, settings.named_keys):
        owners[owner_of_key(key.encode())] = owner_of_name(name)
    by_owner: dict[str, list[str]] = defaultdict(list)
    for digest, owner in owners.items():
        by_owner[owner].append(digest)
    entries = (entry.rpartition(":") for entry in settings.max_running_jobs)
    caps = {name and owner_of_name(name): int(count) for name, _, count in entries}
    return [
        Caller(owner, own, caps.get(owner, caps.get("", 0)))
        for owner, own in (by_owner or {ANONYMOUS: []}).items()
    ]

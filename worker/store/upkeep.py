"""What an API node does for the store as a whole: recovery, its owners' settings, and figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from redis import Redis

from worker.store.connection import Scripts
from worker.store.owners import Origin


class Memory(NamedTuple):
    """In bytes."""

    used: int
    reserved: int
    most: int


class Holdings(NamedTuple):
    """Of one owner."""

    queued: int
    running: int
    bytes: int


@dataclass(frozen=True)
class Statistics:
    queued: int
    running: int
    workers: int
    memory: Memory
    holdings: dict[str, Holdings]
    counters: dict[str, int]


class Upkeep:
    def __init__(self, redis: Redis, job_ttl: int) -> None:
        self._scripts = Scripts(redis, job_ttl)

    def sweep(self, max_attempts: int) -> list[Origin]:
        """Queue again the jobs of lost workers, which the others do too."""
        return [Origin.from_fields(*each) for each in self._scripts.run("sweep", "", max_attempts)]

    def adopt(self, owner: str, former: str) -> list[str]:
        """Gives all jobs of the former owner to this one. Returns its recent former owners."""
        while True:
            moved, formers = self._scripts.run("adopt", owner, former)
            if not moved:
                return [each.decode() for each in formers]

    def tend(self, owner: str, most_running: int) -> None:
        """Sets the owner's cap, of which 0 is none, and brings its ledger up to date."""
        self._scripts.run("tend", owner, most_running)

    def statistics(self, owners: Sequence[str] = ()) -> Statistics:
        queued, running, workers, memory, held, flat = self._scripts.run("statistics", *owners)
        holdings = {owner: Holdings(*each) for owner, each in zip(owners, held, strict=True)}
        counters = {
            name.decode(): int(count) for name, count in zip(flat[::2], flat[1::2], strict=True)
        }
        return Statistics(queued, running, workers, Memory(*memory), holdings, counters)

"""Prometheus metrics. They are counted in Redis, so every API node gives the same figures."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import accumulate

from prometheus_client import generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from worker.store.owners import name_of
from worker.store.upkeep import Statistics

_BUCKETS = 12  # bucket k ends at 4^k milliseconds; see `observe` in lifecycle.lua
_OF_A_KEY = [
    ("queued", "jobs_queued", "Jobs that wait, for a worker or for the key's cap."),
    ("running", "jobs_running", "Jobs that run."),
    ("bytes", "store_bytes", "Stored and reserved."),
]


def exposition(statistics: Statistics) -> bytes:
    return generate_latest(_StatisticsCollector(statistics))


class _StatisticsCollector(Collector):
    def __init__(self, statistics: Statistics) -> None:
        self._statistics = statistics

    def collect(self) -> Iterator[Metric]:
        statistics = self._statistics
        yield GaugeMetricFamily("trustsolve_queue_depth", "Jobs that wait.", statistics.queued)
        yield GaugeMetricFamily("trustsolve_jobs_running", "Jobs that run.", statistics.running)
        yield GaugeMetricFamily("trustsolve_workers", "Live workers.", statistics.workers)
        ended = CounterMetricFamily("trustsolve_jobs", "Ended jobs.", labels=["method", "outcome"])
        for labels, count in sorted(self._counters("jobs:").items()):
            ended.add_metric(labels.split(":"), count)
        yield ended
        lost = statistics.counters.get("lost_runs", 0)
        yield CounterMetricFamily("trustsolve_lost_runs", "Runs whose process died.", lost)
        yield self._histogram("wait", "From acceptance to the start of a run.")
        yield self._histogram("solve", "From the start of a run to its end.")
        meanings = "In use by Redis.", "For the results of accepted jobs.", "maxmemory, or 0."
        names = "memory", "reserved", "max_memory"
        for name, meaning, size in zip(names, meanings, statistics.memory, strict=True):
            yield GaugeMetricFamily(f"trustsolve_store_{name}_bytes", meaning, size)
        yield from self._of_keys()

    def _of_keys(self) -> Iterator[Metric]:
        for field, name, meaning in _OF_A_KEY:
            gauge = GaugeMetricFamily(f"trustsolve_key_{name}", meaning, labels=["key"])
            holdings = self._statistics.holdings.items()
            yield _by_name(gauge, (([owner], getattr(held, field)) for owner, held in holdings))
        ended = CounterMetricFamily("trustsolve_key_jobs", "Ended jobs.", labels=["key", "outcome"])
        counts = self._counters("ended:").items()
        yield _by_name(ended, ((labels.rsplit(":", 1), count) for labels, count in counts))
        time = CounterMetricFamily("trustsolve_key_solve_seconds", "Workers' time.", labels=["key"])
        counts = self._counters("solving:").items()
        yield _by_name(time, (([owner], microseconds / 1e6) for owner, microseconds in counts))

    def _counters(self, prefix: str) -> dict[str, int]:
        counters = self._statistics.counters.items()
        return {
            name.removeprefix(prefix): count for name, count in counters if name.startswith(prefix)
        }

    def _histogram(self, name: str, meaning: str) -> Metric:
        counts = self._counters(f"{name}:bucket:")
        up_to = accumulate(counts.get(str(k), 0) for k in range(_BUCKETS))
        buckets = [(str(4**k / 1000), count) for k, count in enumerate(up_to)]
        total_seconds = self._statistics.counters.get(f"{name}:sum", 0) / 1e6
        return HistogramMetricFamily(
            f"trustsolve_{name}_seconds",
            meaning,
            [*buckets, ("+Inf", sum(counts.values()))],
            total_seconds,
        )


def _by_name(
    family: GaugeMetricFamily | CounterMetricFamily, samples: Iterable[tuple[list[str], float]]
) -> Metric:
    """The first label of each sample is an owner. Those of unnamed keys are added up."""
    totals: dict[tuple[str, ...], float] = defaultdict(float)
    for (owner, *others), value in samples:
        totals[name_of(owner), *others] += value
    for labels, total in sorted(totals.items()):
        family.add_metric(labels, total)
    return family

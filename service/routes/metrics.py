"""Prometheus metrics. They are counted in Redis, so every API node gives the same figures."""

from collections.abc import Iterator
from itertools import accumulate

from prometheus_client import generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from worker.store.upkeep import Statistics

_BUCKETS = 12  # bucket k ends at 4^k milliseconds; see `observe` in common.lua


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

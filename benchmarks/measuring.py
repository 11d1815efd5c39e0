"""How the benchmarks take times."""

import statistics
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

# A BLAS thread spins for a while after each call, and would slow whatever is timed next.
SETTLE_SECONDS = 0.2


def timed(function: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return function(), time.perf_counter() - start


def median_time(function: Callable[[], Any], calls: int = 7) -> float:
    return statistics.median(timed(function)[1] for _ in range(calls))


def in_turns(measurements: Sequence[Callable[[], float]], repeats: int) -> list[float]:
    """The median of each measurement. They take turns, so that a drift affects all alike."""

    def settled(measure: Callable[[], float]) -> float:
        time.sleep(SETTLE_SECONDS)
        return measure()

    rounds = [[settled(measure) for measure in measurements] for _ in range(repeats)]
    return [statistics.median(values) for values in zip(*rounds, strict=True)]


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()

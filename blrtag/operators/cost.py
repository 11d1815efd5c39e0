"""What a part of a compression spends."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from .blackbox import BlackBox


@dataclass
class Cost:
    matvecs: int = 0
    operator_seconds: float = 0.0
    seconds: float = 0.0

    @contextmanager
    def counting(self, A: BlackBox) -> Iterator[None]:
        """Add what the block spends."""
        meter, start = replace(A.meter), time.perf_counter()
        yield
        self.matvecs += A.meter.matvecs - meter.matvecs
        self.operator_seconds += A.meter.seconds - meter.seconds
        self.seconds += time.perf_counter() - start

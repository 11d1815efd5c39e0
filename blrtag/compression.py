"""The steps that every compression from products shares: take A, test it, spend, and conclude."""

import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np

from .checking import verdict
from .checking.diagnosis import Diagnosis
from .checking.shape import refuse_symmetry, require_shape, shape_explained, shape_of
from .checkpoint.folder import Folder
from .checkpoint.products import Checkpoint
from .factorization.inherited import inherited_error
from .numerics.arguments import flag, generator
from .numerics.arrays import Seed
from .operators.adapters import is_function
from .operators.blackbox import BlackBox
from .operators.cost import Cost
from .operators.progress import progress_bar
from .report import Report, warn


class Compression:
    """Checks the arguments that all formats share. A format checks its own before `spending`.

    Only an A without a dtype, such as a plain function, has cost a product by then.
    """

    def __init__(
        self,
        A: Any,
        geometry: Any,
        hermitian: Any,
        symmetric: Any = False,
        *,
        checkpoint: Any,
        rng: Seed,
        progress: Any,
        columns: Any = None,
    ) -> None:
        self._start, self._given = time.perf_counter(), A
        self._diagnosis: Diagnosis | None = None
        self._tol: float | None = None
        hermitian, symmetric = flag(hermitian, "hermitian"), flag(symmetric, "symmetric")
        refuse_symmetry(columns, hermitian, symmetric)
        self._progress = flag(progress, "progress")
        self._seeds = tuple(generator(rng).integers(2**63, size=2).tolist())
        # A Generator gives other numbers each time, so it cannot stand for "the same call".
        self._seeds_repeat = not isinstance(rng, np.random.Generator | None)
        self._folder = None if checkpoint is None else Folder(checkpoint)
        if len(getattr(A, "shape", ())) == 2:
            require_shape(A.shape, geometry, columns)
        shape = shape_of(geometry, columns) if is_function(A) else None
        with shape_explained(shape):
            self.operator = BlackBox(A, hermitian, symmetric, shape)

    @contextmanager
    def spending(self, expected: int | None = None) -> Iterator[int]:
        """Open the checkpoint and the bar. Yields the samples' seed: the checks have their own."""
        A = self.operator
        A.meter.expected = expected
        if self._progress or self._folder:
            A.keep_calls_short()
        with progress_bar(A.meter) if self._progress else nullcontext():
            if self._folder:
                A.meter.stage = "opening the checkpoint"
                A.checkpoint = checkpoint = Checkpoint(self._folder, A)
                checkpoint.verify()
                self._seeds = checkpoint.seeds = self._seeds_for(checkpoint)
            A.meter.stage = "testing A"
            yield self._seeds[0]

    def diagnose(self, offers: Collection[str], frugal: bool = False) -> Diagnosis:
        self._diagnosis = Diagnosis(self.operator, generator(self._seeds[1]), offers, frugal)
        return self._diagnosis

    def promise(self, tol: float, is_default: bool) -> float:
        """The tolerance to work to, now that the noise is known. Warns if it is out of reach."""
        assert self._diagnosis
        self._tol = verdict.default_tol_for(self._diagnosis) if is_default else tol
        warn(verdict.unreachable(self._tol, self._diagnosis))
        return self._tol

    def conclude(self, step_one: Cost, findings: verdict.Findings) -> Report:
        """Give the warnings that the result owes, and its report."""
        A, error = self.operator, findings.error
        for doubt in verdict.doubts(A, self._tol, self._diagnosis, findings):
            warn(doubt)
        inherited = 0.0
        if self._diagnosis and error is not None:
            inherited = inherited_error(self._given, self._diagnosis.norm)
        return Report(
            matvecs_basis=step_one.matvecs,
            matvecs_total=A.meter.matvecs,
            time_sketch=step_one.operator_seconds,
            time_basis=step_one.seconds,
            time_operator=A.meter.seconds,
            time_total=time.perf_counter() - self._start,
            error_estimate=error,
            aspect_ratios=None,
            initial_aspect_ratios=None,
            advice=verdict.excess_of_matvecs(A),
            inherited_error=inherited,
        )

    def _seeds_for(self, checkpoint: Checkpoint) -> tuple[int, ...]:
        stored = checkpoint.stored_by_seeds()
        if not stored or self._seeds in stored:
            return self._seeds
        if not self._seeds_repeat:
            return stored.most_common(1)[0][0]
        warn(
            f"The {stored.total()} products in the checkpoint were drawn with another rng, or by "
            "a NumPy with other random numbers, so this call cannot use them. To go on from them, "
            "leave rng out.",
            RuntimeWarning,
        )
        return self._seeds

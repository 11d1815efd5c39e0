"""The rules that `--check` holds a run to. docs/ci.md states them, with their numbers' source.

A rule gives a `Bound`, or None if the record lacks what it needs or the rule is not for such a run.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..records.record import Record, rounding_of, was_formed
from ..run.formulas import tag_columns
from ..run.methods import boxes_per_side, is_own
from .smoke import ceiling_of

BEST_MULTIPLE = 25
MATVECS_PER_STORED = 4
_PAPER_TARGETS = [f"blrtag_experiments.problems.{name}" for name in ("laplace2d", "helmholtz_slab")]


@dataclass(frozen=True)
class Bound:
    measured: float
    least: float = -math.inf
    most: float = math.inf

    @property
    def holds(self) -> bool:
        return self.least <= self.measured <= self.most  # never for a NaN

    @property
    def room(self) -> float:
        """The factor by which the measured value stays inside."""
        above = self.most / self.measured if self.measured > 0 else math.inf
        return min(above, self.measured / self.least if self.least > 0 else math.inf)


class Run:
    """A finished record, as the rules read it."""

    def __init__(self, record: Record) -> None:
        self.config: dict[str, Any] = record["config"]
        self.results: dict[str, Any] = record["results"]
        self.method = None if is_own(self.config["method"]) else self.config["method"]["name"]
        self.rank, self.tol = self.config["rank"], self.config["tol"]
        self.error = self.results.get("dense_error", self.results["rel_error"])
        self.cost = self.results.get("entries_read", self.results["matvecs_total"])
        self.rounding, self.formed = rounding_of(self.results), was_formed(self.results)

    @property
    def on_paper_problem(self) -> bool:
        """The measured multiples and ceilings are known only for these, with their own physics."""
        problem = self.config["problem"]
        is_plain = problem.keys() <= {"_target_", "name", "backend"}
        return is_plain and problem["_target_"] in _PAPER_TARGETS

    @property
    def is_usual(self) -> bool:
        """On such a problem, with no fewer samples and no worse tags than by default."""
        method = self.config["method"]
        extra, usual_extra = method.get("extra_columns"), 3 if self.method == "tag" else 1
        usual_tags = method.get("family", "gaussian") == "gaussian" and method.get("optimise", True)
        enough = self.config["oversampling"] >= 10 and (extra is None or extra >= usual_extra)
        return self.on_paper_problem and usual_tags and enough


def _reported(run: Run) -> Bound | None:
    reported = run.results.get("entries_reported", run.results.get("matvecs_reported"))
    return None if reported is None else Bound(reported, run.cost, run.cost)


def _formula(run: Run) -> Bound | None:
    counted, formula = run.results["matvecs_total"], run.results.get("matvecs_formula")
    if formula is not None:
        return Bound(counted, 0 if run.method == "fused" else formula, formula)
    if (step_one := _step_one(run)) is None:
        return None
    recovery = run.results["blocks"] * run.rank + 9 * run.results["max_block"]
    return Bound(counted, step_one.least, step_one.most + recovery)


def _step_one(run: Run) -> Bound | None:
    """On a full grid in the plane, of at least 4 × 4 blocks, the record alone gives the count."""
    if run.method not in ("tag", "pooled", "bn", "basic") or run.tol or not run.on_paper_problem:
        return None
    config, results = run.config, run.results
    if not 16 <= results["blocks"] == boxes_per_side(config, results["n"], 2) ** 2:
        return None
    samples, block = run.rank + config["oversampling"], results["max_block"]
    if run.method == "bn":
        least, most = samples + block, samples + 9 * block
    elif run.method == "basic":
        least = most = samples * results["blocks"]
    else:
        least = most = samples * tag_columns(config["method"], 9, 2)
    sides = 1 if config["hermitian"] else 2
    return Bound(results["matvecs_basis"], sides * least, sides * most)


def _ceiling(run: Run) -> Bound | None:
    ceiling = ceiling_of(run.config)
    if ceiling is None and run.on_paper_problem and _is_left_to_library(run):
        stored = MATVECS_PER_STORED * run.results["matvec_floor"] + 100
        ceiling = stored if run.tol else run.results["n"]
    return None if ceiling is None else Bound(run.cost, most=ceiling)


def _is_left_to_library(run: Run) -> bool:
    chosen = (run.config["boxes_per_side"], run.config["method"].get("extra_columns"))
    is_capped = run.tol and run.rank
    return run.method in ("fused", "nested") and chosen == (None, None) and not is_capped


def _tolerance(run: Run) -> Bound | None:
    if not run.tol or run.rank or run.formed:
        return None
    return Bound(run.error, most=max(run.tol, run.rounding))


def _above_best(run: Run) -> Bound | None:
    best = run.results.get("best_error", 0)
    # The norms are computed to a thousandth.
    return None if best <= run.rounding else Bound(run.error, least=0.99 * best)


def _near_best(run: Run) -> Bound | None:
    if "best_error" not in run.results or run.formed or run.tol or not run.is_usual:
        return None
    return Bound(run.error, most=BEST_MULTIPLE * run.results["best_error"] + run.rounding)


def _of_rank(run: Run) -> Bound | None:
    """A coarse bound that needs no dense matrix. At a very low rank any error may be right."""
    if run.method is None or (run.rank or 0) < 5 or run.formed:
        return None
    most = max(10 ** (-run.rank / 6), 100 * run.rounding) if run.is_usual else 0.5
    return Bound(run.error, most=max(most, run.tol or 0))


def _exact(run: Run) -> Bound | None:
    return Bound(run.error, most=run.rounding) if run.formed else None


def _estimate(run: Run) -> Bound | None:
    if "error_estimate" not in run.results or run.error <= run.rounding:
        return None
    # From entries, a few rows stand for all, so one with a large error is counted many times.
    most = 20 if run.results.get("entries_read") else 5
    return Bound(run.results["error_estimate"], run.error / 2, most * run.error)


def _power_method(run: Run) -> Bound | None:
    if "dense_error" not in run.results or run.error <= run.rounding:
        return None
    return Bound(run.results["rel_error"], run.error / 2, 2 * run.error)


def _products(run: Run) -> Bound | None:
    error = run.results.get("product_error")
    return None if error is None else Bound(error, most=run.rounding)


def _solves(run: Run) -> Bound | None:
    residual = run.results.get("dense_residual")
    return None if residual is None else Bound(residual, most=1000 * run.rounding)


def _solves_with_a(run: Run) -> Bound | None:
    """‖(M − A) x‖ / ‖b‖ is at most about √N times the error, unless a rough M inflates x."""
    if "residual" not in run.results or not run.on_paper_problem or run.error > 1e-5:
        return None
    most = 10 * math.sqrt(run.results["n"]) * max(run.error, run.rounding)
    return Bound(run.results["residual"], most=most)


def _determinant(run: Run) -> Bound | None:
    """The nested format's factors may be as far from M as M is from A. The flat one's are exact."""
    if "logdet_error" not in run.results:
        return None
    change = run.rounding + (run.error if "levels" in run.results else 0)
    most = run.results["condition"] * change + 10 * run.results["n"] * run.rounding
    return None if most > 1 else Bound(run.results["logdet_error"], most=most)


Rule = Callable[[Run], Bound | None]

# A check must apply one of these, or it has not tested any compression.
ACCURACY_RULES: dict[str, Rule] = {
    "error within tol": _tolerance,
    "error near the best": _near_best,
    "error for the rank": _of_rank,
}
RULES: dict[str, Rule] = {
    "reported cost": _reported,
    "matvecs by formula": _formula,
    "step I by formula": _step_one,
    "ceiling of cost": _ceiling,
    **ACCURACY_RULES,
    "error above the best": _above_best,
    "error if formed": _exact,
    "estimated error": _estimate,
    "recorded error": _power_method,
    "products": _products,
    "residual with M": _solves,
    "residual with A": _solves_with_a,
    "log-determinant": _determinant,
}

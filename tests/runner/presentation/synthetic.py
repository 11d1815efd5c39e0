"""Made-up tables in the shape of the runner's, in which every claim of the paper holds."""

import itertools

import numpy as np
import pandas as pd

PAPER_SIZES = (20_000, 40_000, 60_000, 80_000, 100_000)
SETTINGS = {"rank": 30, "tol": np.nan, "oversampling": 10, "boxes_per_side": np.nan}
RESULTS = [
    *(
        "blocks",
        "max_block",
        "rel_error",
        "formed",
        "matvecs_basis",
        "matvecs_total",
        "matvec_floor",
    ),
    *("time_sketch", "time_basis", "time_total", "nbytes", "peak_memory"),
]
_TAGS = {"tag": ("gaussian", 3), "fused": ("gaussian", np.nan)}


def run(problem="laplace2d", method="tag", n=20_000, seed=0, **changes):
    if problem == "helmholtz_slab":
        n = round(n**0.5) ** 2
    b = round((9 * n / 30) ** 0.25) ** 2
    m = int(1.04 * n / b)
    basis = {"tag": 1040, "bn": 2 * (40 + 9 * m), "basic": 80 * b}.get(method, 880)
    total = basis + (max(30 * b, 9 * m) + 270 if method == "fused" else 30 * b + 9 * m)
    error = 2e-8 * (2e4 / n) ** 1.4 if problem == "helmholtz_slab" else 8e-11
    per_matvec, post = 1e-7 * n, n * (m**2 * 4e-8 if method == "bn" else 2e-5)
    family, extra_columns = _TAGS.get(method, (None, np.nan))
    row = {
        "problem": problem,
        "backend": "spectral" if problem == "helmholtz_slab" else "fmm2d",
        "method": method,
        "n": n,
        "seed": seed,
        **SETTINGS,
        "hermitian": False,
        "family": family,
        "extra_columns": extra_columns,
        "status": "ok",
        "cause": None,
        "blocks": b,
        "max_block": m,
        "rel_error": error * (1.5 if method == "tag" else 1) * (1 + 0.4 * seed),
        "formed": False,
        "matvecs_basis": basis,
        "matvecs_total": total,
        "matvec_floor": 60 + 900 * b * b / n + 8 * n / b,
        "time_sketch": basis * per_matvec,
        "time_basis": basis * per_matvec + post,
        "time_operator": total * per_matvec,
        "time_total": total * per_matvec + post,
        "nbytes": 8 * n * total // 3,
        "peak_memory": 8 * n * total,
        "machine": "a CPU, a BLAS, 2 threads",
        "code_hash": "abc123",
    }
    if method == "nested":
        row |= dict.fromkeys(("rank", "oversampling", "blocks", "max_block"), np.nan)
    if method == "entries":
        row |= dict.fromkeys(("rank", "oversampling", "blocks", "max_block"), np.nan)
        row |= {"matvecs_basis": 0, "matvecs_total": 0, "entries_read": 2000 * n}
    if method == "mine":
        lacking = ("oversampling", "formed", "blocks", "max_block", "matvecs_basis", "nbytes")
        row |= dict.fromkeys((*lacking, "time_sketch", "time_basis"), np.nan)
        row["method._target_"] = "my.method"
    return row | changes


def table(*row_lists):
    runs = pd.DataFrame([row for rows in row_lists for row in rows])
    runs.insert(0, "id", [f"run{index:03}" for index in range(len(runs))])
    return runs


def rows(
    sizes=PAPER_SIZES,
    problems=("laplace2d", "helmholtz_slab"),
    methods=("tag", "bn", "basic"),
    seeds=(0,),
    **changes,
):
    return [run(*key, **changes) for key in itertools.product(problems, methods, sizes, seeds)]


def doctor(runs, query, **changes):
    """A copy in which the rows that `query` picks, at least one, have other values."""
    runs = runs.copy()
    picked = runs.eval(query)
    assert picked.any()
    for column, value in changes.items():
        runs[column] = runs[column].astype(object).mask(picked, value).infer_objects()
    return runs


def fail(runs, query, cause="MemoryError: needs 10 GB"):
    return doctor(runs, query, status="failed", cause=cause, **dict.fromkeys(RESULTS, np.nan))


def ratios(runs):
    blocks = []
    for row in runs.query("method == 'tag' and status == 'ok'").itertuples():
        b = int(row.blocks)
        after = b / 12 * (1 + np.linspace(0, 1, b) ** 2)
        before = after * 8 / np.linspace(1, 0.01, b)
        columns = {"block": range(b), "aspect_ratio": after, "initial_aspect_ratio": before}
        blocks.append(pd.DataFrame({"id": row.id, "n": row.n, **columns}))
    return pd.concat(blocks, ignore_index=True) if blocks else pd.DataFrame()


def solved(runs):
    return runs.assign(
        solve=True,
        time_factorize=runs["time_total"] / 3,
        time_solve=runs["time_total"] / 300,
        residual=runs["rel_error"] * 5,
        gmres_plain=np.where(runs["problem"] == "laplace2d", 500, 28),
        gmres_plain_converged=runs["problem"] != "laplace2d",
        gmres_preconditioned=3,
        gmres_preconditioned_converged=True,
        factor_nbytes=2 * runs["nbytes"],
    )

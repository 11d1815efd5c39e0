"""The runner: config → run → record → table → figure."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .sweep.from_python import load_runs, run_sweep

__all__ = ["load_runs", "run_sweep"]


def __getattr__(name: str) -> Any:
    """Every run's process imports this package, and needs neither Hydra nor pandas."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .sweep import from_python

    return getattr(from_python, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

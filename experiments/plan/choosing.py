"""Choose among a folder's records by the `KEY=VALUE` arguments of a command that runs nothing.

As in a sweep, a key applies to the methods and problems that have it, and keeps the others' runs.
So the command of a sweep chooses that sweep's runs. No code of the user's is imported.
"""

import json
import sys
from collections.abc import Callable
from typing import Any

from ..errors import InputError
from ..problems import slab
from ..problems.paper_grid import PAPER_RANK
from ..records.privacy import scrub_config
from ..records.record import Record
from ..records.tables import column_of, settings_of
from ..run import methods
from .compose import Composer
from .overrides import key_of
from .settings import NESTED_TOL, OVERSAMPLING, UNSET, keys_of_our_method
from .slips import GROUPS, KEYS, METHOD_KEYS, PROBLEM_KEYS, unknown_key
from .values import as_number

Row = dict[str, Any]  # a run's settings, by the columns of runs.csv
_Tests = dict[str, Callable[[Row], bool]]  # for each value as it is written
_NOT_CHOOSING = ("out", "reuse", "experiment", "hydra.", "hydra/", "~")


class Choice:
    def __init__(self, composer: Composer, overrides: list[str]) -> None:
        self._composer = composer
        self._lines = {key_of(line): line for line in overrides if _chooses(key_of(line))}
        try:  # with them all, since `out` may refer to any
            self.master = composer.master(overrides)
        except InputError:  # A run's name or a column need not be a file or a key.
            self.master = composer.master([o for o in overrides if not _chooses(key_of(o))])

    def of(self, records: list[Record]) -> list[Record]:
        rows = [settings_of(record["config"]) | {"status": record["status"]} for record in records]
        kept = list(range(len(rows)))
        for key, tests, applies in self._conditions(rows):
            bound = [i for i in kept if applies(rows[i])]
            found = {shown: {i for i in bound if test(rows[i])} for shown, test in tests.items()}
            dropped = set(bound).difference(*found.values())
            if missing := ", ".join(shown for shown, hits in found.items() if bound and not hits):
                left = dict.fromkeys(_shown(rows[i].get(_column(key, rows))) for i in bound)
                message = f"no run has {missing}. The runs have {key}={','.join([*left][:20])}."
                if len(dropped) == len(kept):
                    raise InputError(message)
                print(f"warning: {message}", file=sys.stderr)
            kept = [i for i in kept if i not in dropped]
        return [records[i] for i in kept]

    def _conditions(self, rows: list[Row]) -> list[tuple[str, _Tests, Callable[[Row], bool]]]:
        """For each key: a test for each of its values, and whether it applies to a run."""
        values = {key: self._composer.values(self.master, o) for key, o in self._lines.items()}
        conditions: list[tuple[str, _Tests, Callable[[Row], bool]]] = []
        for group in GROUPS:
            keys = (group, f"{group}._target_", f"{group}.name")
            if tests := self._which(group, *(values.pop(key, []) for key in keys)):
                conditions.append((group, tests, lambda _: True))
        for key, wanted in values.items():
            column = _column(key, rows)
            if any(isinstance(value, dict) or "${" in str(value) for value in wanted):
                print(f"warning: {self._lines[key]} cannot choose runs.", file=sys.stderr)
                continue
            _require_known(self._lines[key], column, rows)
            tests = {f"{key}={_shown(value)}": _equal_to(column, value) for value in wanted}
            conditions.append((key, tests, _applying(column, rows, tests)))
        return conditions

    def _which(self, group: str, chosen: list[Any], targets: list[Any], names: list[Any]) -> _Tests:
        """A problem or method goes by its file, its name in the tables, or its function."""
        target = f"{group}._target_"

        def is_chosen(value: str) -> Callable[[Row], bool]:
            file = self._composer.option(group, value)
            column, own = (
                (group, file["name"]) if "name" in file else (target, file.get("_target_"))
            )
            return lambda row: value in (row[group], row.get(target)) or row.get(column, "") == own

        def is_named(row: Row) -> bool:
            has_name = not names or row[group] in map(str, names)
            return has_name and (not targets or row.get(target) in targets)

        tests = {f"{group}={value}": is_chosen(str(value)) for value in chosen}
        lines = [self._lines[key] for key in (target, f"{group}.name") if key in self._lines]
        return tests | ({" ".join(lines): is_named} if lines else {})


def _chooses(key: str) -> bool:
    return not any(key == k or (k[-1] in "./~" and key.startswith(k)) for k in _NOT_CHOOSING)


def _column(key: str, rows: list[Row]) -> str:
    """`layers` serves for `problem.layers`."""
    names = [column_of(key), *(() if key in KEYS else (f"{group}.{key}" for group in GROUPS))]
    return next((name for name in names if any(name in row for row in rows)), names[0])


def _require_known(line: str, column: str, rows: list[Row]) -> None:
    known = dict.fromkeys(name for row in rows for name in row)
    if column not in known and key_of(line) not in (*KEYS, *METHOD_KEYS, *PROBLEM_KEYS):
        message = unknown_key(key_of(line), known)
        if not line.startswith("+"):
            raise InputError(message)
        print(f"warning: {message}", file=sys.stderr)


def _applying(column: str, rows: list[Row], tests: _Tests) -> Callable[[Row], bool]:
    """A user's function is known to have a key only if one of its runs has set it."""
    if column == "n":  # A file has a size of its own.
        files = [row for row in rows if "problem.digest" in row]
        names_a_files_size = any(test(row) for row in files for test in tests.values())
        return lambda row: names_a_files_size or "problem.digest" not in row
    is_problems = column == "backend" or column.startswith("problem.")
    group, unset = "problem" if is_problems else "method", UNSET.get(column)
    having = {row[group] for row in rows if row.get(column) is not unset and column in row}
    for name in () if is_problems else methods.METHODS:
        own = [column_of(f"method.{own}") for own in keys_of_our_method(name)]
        if column in (*own, *methods.settings_of({"name": name})):
            having.add(name)
    return lambda row: row[group] in having


def _equal_to(column: str, value: Any) -> Callable[[Row], bool]:
    """A record holds what a value stood for: a default, a back end, or the nearest square."""
    stored = json.dumps(scrub_config(value)) if isinstance(value, list) else scrub_config(value)

    def test(row: Row) -> bool:
        if (found := row.get(column)) in (stored, as_number(stored)):
            return True
        if column == "n" and "problem.layers" in row and isinstance(value, int | float):
            return value >= 1 and found == slab.nearest_size(int(value))
        return found == _default(column, row) if value is None else is_auto

    is_auto = (column, value) == ("backend", "auto")
    return test


def _default(column: str, row: Row) -> Any:
    """What the run would have, had the key been null."""
    if column == "extra_columns" and row["method"] == "fused":
        return methods.extra_columns(row | {column: None}, row.get("boxes_per_side"))
    return {
        "rank": None if "tol" in row else PAPER_RANK,
        "tol": None if methods.FORMAT_OF.get(row["method"]) == "flat" else NESTED_TOL,
        "oversampling": OVERSAMPLING,
    }.get(column)


def _shown(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)

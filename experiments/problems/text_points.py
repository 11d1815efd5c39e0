"""Which rows and columns of a table are the points."""

import re

import numpy as np

from .text_table import Table, read_table

_COUNTER = re.compile(
    r"|#|i|n[or]?\.?|num(ber)?|idx|index|unnamed: 0|(row|node|point|vertex|dof|id)([ _]?id)?"
)
_AXIS = re.compile(r"[xyz](?![a-z0-9-])")


def text_points(data: bytes, chosen: str | None, size: int) -> tuple[np.ndarray, list[str]]:
    """The points of a matrix of this size, and notes on what was left out.

    `chosen` names columns, as in x+y or 2+3.
    """
    table = read_table(data, has_columns="+" in (chosen or ""))
    if len(table.rows) == size + 1 and _starts_with_column_numbers(table):
        table = table._replace(rows=table.rows[1:])
    # A file may also hold one line for each axis.
    if len(table.rows) != size and (chosen or len(table.numeric) != size):
        raise ValueError(_miscount(table, size))
    if chosen:
        return table.values([_column(table, name) for name in chosen.split("+")]), []
    values = table.values(table.numeric)
    counters = _counters(table, values) if len(values) == size else []
    kept = [column for column in table.numeric if column not in counters]
    kept = _as_axes(table, kept)
    notes = [
        f"{_title(table, c)} is no coordinate, and is left out." for c in counters + table.labels
    ]
    return values[:, [table.numeric.index(column) for column in kept]], notes


def _miscount(table: Table, size: int) -> str:
    fault = (
        f"it has {len(table.rows):,} points, on lines {table.rows[0].line} to "
        f"{table.rows[-1].line}, but the matrix has {size:,} rows."
    )
    if len(table.rows) < size and table.bad_first_cell:
        return f"{table.bad_first_cell}. Mend it, if that line is a point. Without it, {fault}"
    if len(table.rows) < size and table.passed_over:
        fault += f" No point could be read from {table.passed_over[-1]}."
    return f"{fault} Give one point for each row, and repeat a point that has several rows."


def _as_axes(table: Table, columns: list[int]) -> list[int]:
    """Columns named x, y and z come in that order, and leave any other column in doubt."""
    axes = [column for column in table.names if _AXIS.match(_name(table, column))]
    if empty := [column for column in axes if column not in table.numeric]:
        others = "+".join(str(column + 1) for column in columns)
        raise ValueError(
            f"{_title(table, empty[0])} has no numbers. Fill it in, or choose the others by adding "
            f":{others} to the file's name."
        )
    if 1 < len(axes) < len(columns):
        other = next(column for column in columns if column not in axes)
        raise ValueError(
            f"{_title(table, other)} may or may not be a coordinate. {_how_to_choose(table, axes)}"
        )
    return sorted(axes, key=lambda column: _name(table, column)) if axes == columns else columns


def _starts_with_column_numbers(table: Table) -> bool:
    """As pandas heads the columns of an array: 0,1. Among whole numbers that may be a point."""
    first, *others = ([row.cells[column] for column in table.numeric] for row in table.rows)
    is_whole = all(cell.lstrip("-").isdecimal() for cells in others for cell in cells)
    return first == [str(k) for k in range(len(first))] and not (is_whole or table.names)


def _counters(table: Table, values: np.ndarray) -> list[int]:
    """The columns that number the rows."""
    counters = []
    for column, numbers in zip(table.numeric, values.T, strict=True):
        if len(table.numeric) == 1 or (numbers % 1).any() or len(set(numbers)) < len(numbers):
            continue
        if table.names and _COUNTER.fullmatch(_name(table, column)):
            if (np.diff(numbers) < 0).any():
                raise ValueError(
                    f"{_title(table, column)} numbers the rows, but is not in order. Sort the "
                    "lines as the matrix's rows are. If they already are, remove that column."
                )
            counters.append(column)
        elif not table.names and numbers[0] in (0, 1) and (np.diff(numbers) == 1).all():
            others = [other for other in table.numeric if other != column]
            raise ValueError(
                f"{_title(table, column)} may number the rows or be a coordinate. "
                + _how_to_choose(table, others)
            )
    return counters


def _column(table: Table, name: str) -> int:
    for column in table.numeric:
        if name.lower() == _name(table, column):
            return column
    if name.isdecimal() and int(name) - 1 in table.numeric:
        return int(name) - 1
    known = ", ".join(_title(table, column) for column in table.numeric[:20])
    raise ValueError(f"it has no column of numbers {name!r}. It has {known}.")


def _name(table: Table, column: int) -> str:
    return table.names.get(column, "").lower()


def _title(table: Table, column: int) -> str:
    name = table.names.get(column)
    return f"column {column + 1}" + (f" ({name[:40]!r})" if name else "")


def _how_to_choose(table: Table, likely: list[int]) -> str:
    some, every = ("+".join(str(c + 1) for c in columns) for columns in (likely, table.numeric))
    return f"Choose the columns by adding :{some} or :{every} to the file's name."

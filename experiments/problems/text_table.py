"""Read a table of numbers as people and spreadsheets save it. What is in doubt is refused."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import median_high
from typing import NamedTuple

import numpy as np

# In order of preference. A space stands for any run of white space.
_SEPARATORS = (";", "\t", "|", ",", " ")
# A spreadsheet's #N/A or #DIV/0! starts no comment.
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//)")
_SAMPLE = 200
# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKED_ENCODINGS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
_PLAIN = str.maketrans("−–\u00a0\u202f\u2009’", "--   '", "\ufeff\u200b\x1a")


def _number_with(decimal: str, thousands: str) -> str:
    grouped = "|".join(rf"(?:[{mark}]\d{{3}})+" for mark in (thousands, " ", "'"))
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{grouped}))"
    return rf"[-+]?(?:(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[ed][-+]?\d+)?|nan|inf)"


_WITH_MARK = {mark: re.compile(_number_with(mark, other), re.I) for mark, other in (".,", ",.")}
_NUMBER = re.compile("|".join(form.pattern for form in _WITH_MARK.values()), re.I)
_PAIR = r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?"
_ZERO_AFTER_COMMA = re.compile(r"[-+]?(0|[1-9]\d*),0\d")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table(NamedTuple):
    """Columns are counted from 0 among those of the file. Those of labels are in `labels` alone."""

    rows: list[Row]
    numeric: list[int]
    labels: list[int]
    names: dict[int, str]
    separator: str
    passed_over: list[str]  # the lines that are no rows, though they may be meant as such
    bad_first_cell: str | None  # what keeps the line above the rows from being one

    def values(self, columns: Sequence[int]) -> np.ndarray:
        cells = [row.cells[column] for row in self.rows for column in columns]
        mark = self._decimal_mark(cells, len(columns))
        plain = str.maketrans(f"{mark}dD", ".ee", " '" + ("," if mark == "." else "."))
        values = np.array([float(cell.translate(plain)) for cell in cells])
        if not (finite := np.isfinite(values)).all():
            place = self._place(cells, int(finite.argmin()), len(columns))
            raise ValueError(f"{place} is not a finite number. Every row needs a position.")
        return values.reshape(len(self.rows), -1)

    def _decimal_mark(self, cells: list[str], width: int) -> str:
        misfits = {
            mark: next((i for i, cell in enumerate(cells) if not form.fullmatch(cell)), None)
            for mark, form in _WITH_MARK.items()
        }
        if None not in misfits.values():
            point, comma = (self._place(cells, misfits[mark] or 0, width) for mark in ",.")
            raise ValueError(f"{point} has a decimal point, but {comma} has a comma. Use one mark.")
        if fitting := [mark for mark, other in (".,", ",.") if misfits[other] is not None]:
            return fitting[0]
        # Any mark has three digits after it. Points are in doubt only among whole numbers, and
        # where semicolons hint at a language that puts them between thousands.
        marks = ",." if self.separator == ";" and not all("." in cell for cell in cells) else ","
        for i, cell in enumerate(cells):
            if any(mark in cell for mark in marks):
                raise ValueError(
                    f"{self._place(cells, i, width)} may have decimals or thousands. Save the "
                    "numbers with no mark for thousands, and with more than three decimals."
                )
        return "."

    def _place(self, cells: list[str], index: int, width: int) -> str:
        return f"line {self.rows[index // width].line}: {_shown(cells[index])}"


def read_table(data: bytes, has_columns: bool = False) -> Table:
    """The rows that are laid out as most are. Titles, comments and mere text are passed over.

    `has_columns` says that the user takes the file for several columns.
    """
    numbered = enumerate(re.split(r"\r*\n|\r", _decode(data).translate(_PLAIN)), 1)
    lines = {number: line for number, line in numbered if line.strip()}
    content = {k: line for k, line in lines.items() if not _COMMENT.match(line)}
    sample = list(content.values())[:: len(content) // _SAMPLE + 1]
    separator = _separator(sample)
    if separator == "," and _is_one_column_of_decimals(list(lines.values())):
        separator = " "
    table = _as_table(lines, content, separator)
    if separator == ",":
        _check_commas(table, lines, has_columns)
    return table


def encoding_of(data: bytes) -> str:
    """That of a byte-order mark, or else UTF-8."""
    marked = (name for marks, name in _MARKED_ENCODINGS.items() if data.startswith(marks))
    return next(marked, "utf-8")


def _decode(data: bytes) -> str:
    try:
        text = data.decode(encoding_of(data))
    except UnicodeDecodeError:  # Digits are the same in all the older encodings.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise ValueError("it is not plain text. Save it as CSV in UTF-8, or as .npy or .mat.")
    return text


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        cells = line.split()
    elif separator == "\t":
        cells = re.split("\t+", line)
    elif '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip(" \t\"'") for cell in cells]


def _separator(lines: list[str]) -> str:
    """Of those that split most lines, the one that leaves the largest share of numbers in them."""
    shares = {}
    for separator in _SEPARATORS:
        split = [_cells(line, separator) for line in lines if re.search(r"\d", line)]
        rows = [cells for cells in split if len(cells) > 1 and any(cells)]
        if 2 * len(rows) > len(split):
            shares[separator] = median_high(len(_layout(c)) / sum(map(bool, c)) for c in rows)
    return max(shares, key=shares.__getitem__, default=" ")


def _layout(cells: list[str]) -> tuple[int, ...]:
    return tuple(column for column, cell in enumerate(cells) if _NUMBER.fullmatch(cell))


def _as_table(lines: dict[int, str], content: dict[int, str], separator: str) -> Table:
    rows = [Row(number, _cells(line, separator)) for number, line in content.items()]
    layouts = [_layout(row.cells) for row in rows]
    if not (counts := Counter(filter(None, layouts))):
        found = f"Its last line is {_shown([*lines.values()][-1])}." if lines else "It is empty."
        raise ValueError(f"it has no row of numbers. {found} Give one point on each line.")
    usual = max(counts, key=lambda layout: (counts[layout], len(layout)))
    first = layouts.index(usual)
    body = [row for row, layout in zip(rows[first:], layouts[first:], strict=True) if layout]
    labels = sorted(set(_label_columns(body, usual)))
    if strays := [layout for layout in layouts[first:] if layout and layout != usual]:
        line = rows[layouts.index(strays[0], first)].line
        raise ValueError(
            f"line {line}: {_shown(lines[line])} does not have its numbers where line "
            f"{body[0].line} has them: {_shown(lines[body[0].line])}. Mend or remove that line."
        )
    above = [line for number, line in lines.items() if number < body[0].line]
    taken = {row.line for row in body}
    passed_over = [
        f"line {k}: {_shown(line)}"
        for k, line in content.items()
        if k not in taken and re.search(r"\d" if k < body[0].line else r"\w", line)
    ]
    names = _names(above, separator, usual)
    bad_cell = _bad_cell(rows[first - 1], usual) if first else None
    return Table(body, list(usual), labels, names, separator, passed_over, bad_cell)


def _bad_cell(row: Row, numeric: tuple[int, ...]) -> str | None:
    """None for a line that is a header or a title rather than a spoilt row."""
    cells = {column: row.cells[column] for column in numeric if column < len(row.cells)}
    if len(cells) < len(numeric) or not any(re.match(r"\W*\d", cell) for cell in cells.values()):
        return None
    for column, cell in cells.items():
        if not _NUMBER.fullmatch(cell):
            fault = f"has {_shown(cell)}, which is not a number" if cell else "is empty"
            return f"line {row.line}: column {column + 1} {fault}"
    return None


def _label_columns(rows: list[Row], numeric: tuple[int, ...]) -> Iterator[int]:
    for line, cells in rows:
        for column, cell in enumerate(cells):
            if cell and column not in numeric:
                # Such as 0.5 m, or (0.5) for −0.5. A coordinate must not go missing.
                if re.match(r"\W*\d", cell) and not _NUMBER.fullmatch(cell):
                    raise ValueError(
                        f"line {line}: {_shown(cell)} is not a number. Write it as in -1234.5, "
                        "with no unit, or remove its column."
                    )
                yield column


def _names(above: list[str], separator: str, numeric: tuple[int, ...]) -> dict[int, str]:
    """The header's names. A line of units may follow it."""
    lines = [line.lstrip("#%/ ") for line in above if re.search(r"\w", line)][-2:]
    headers = [_cells(line, separator) for line in reversed(lines)]
    if separator == " ":  # R gives the column of row numbers no name.
        headers = [[""] * (len(cells) == numeric[-1]) + cells for cells in headers]
    fitting = [cells for cells in headers if len(cells) > numeric[-1] and cells[numeric[-1]]]
    header = max(fitting, key=lambda cells: len(set(cells)), default=[])
    return dict(enumerate(header))


def _is_one_column_of_decimals(lines: list[str]) -> bool:
    """0,5 may be two numbers, but not beside 0,05 or under the header x."""
    numbers = [line.strip() for line in lines if re.match(r"\s*[-+]?\d", line)]
    is_named_x = any(line.strip(' "#').lower() == "x" for line in lines[:_SAMPLE])
    return all(re.fullmatch(rf"{_PAIR}|[-+]?\d+", line) for line in numbers) and (
        is_named_x or any(map(_ZERO_AFTER_COMMA.match, numbers))
    )


def _check_commas(table: Table, lines: dict[int, str], has_columns: bool) -> None:
    """0,5,0,25 is two numbers or four, unless a header or the user tells which."""
    numbers = [lines[row.line].strip() for row in table.rows]
    if not all(re.fullmatch(rf"{_PAIR}(?:, ?{_PAIR})*", line) for line in numbers):
        return
    if not (table.names or has_columns) or any(map(_ZERO_AFTER_COMMA.match, numbers)):
        raise ValueError(
            f"line {table.rows[0].line}: the commas in {_shown(numbers[0])} may separate columns "
            "or start decimals. For whole numbers, add a header that names each column, such as "
            "x,y. For decimals, write points, or put semicolons between the columns."
        )


def _shown(text: str) -> str:
    return repr(text.strip() if len(text) <= 60 else f"{text[:60]}…")

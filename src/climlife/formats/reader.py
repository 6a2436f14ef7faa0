"""The one reader of users' tables: delimited text, Excel or Parquet, recognised by content."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple, NoReturn

import numpy as np
import pandas as pd

from climlife.errors import ClimlifeError, listed, note, suggest
from climlife.formats.content import decode, read_bytes
from climlife.formats.header import Layout
from climlife.formats.labels import folded
from climlife.formats.options import FileOptions
from climlife.formats.table import Table

MOST_TITLE_ROWS = 200
MOST_COLUMNS = 5_000
MOST_CELLS = 200_000_000
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}


class Grid(NamedTuple):
    """A header and the cells under it, as found. The index of `body` is the row number."""

    header: Sequence[str]
    body: pd.DataFrame
    title: str
    description: str
    facts: dict[str, str] | None = None


def read_table(path: Path, layout: Layout, options: FileOptions) -> Table:
    layout, content, name = layout.with_columns(options.columns), read_bytes(path), str(path)
    if content.startswith(b"PK\x03\x04"):
        grid = _workbook(content, name, layout, options.sheet)
    elif content.startswith(b"PAR1"):
        grid = _parquet(content, name)
    elif content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ClimlifeError(f"{name}: an old or encrypted Excel workbook. Save it as .xlsx, without a password.")
    else:
        grid = _delimited(*decode(content, name, options.encoding), name, layout)
    if not layout.fit(grid.header):
        _no_header(name, layout, grid.header)
    return _tidy(grid, name, layout, options).selected()


def _no_header(name: str, layout: Layout, seen: Sequence[str]) -> NoReturn:
    raise ClimlifeError(
        f"{name}: no header row with {layout.expected}. Found: {listed((cell[:40] for cell in seen), most=10)}. "
        "Rename the columns, or name yours with the option `columns`."
    )


def _delimited(text: str, encoding: str, name: str, layout: Layout) -> Grid:
    if re.match(r"\s*<(!doctype html|html)", text[:200], re.I):
        raise ClimlifeError(f"{name}: a web page, not a table. The download probably failed or needed a login.")
    *lines, rest = [*text.split("\n", MOST_TITLE_ROWS), ""][: MOST_TITLE_ROWS + 1]
    splits = {separator: [_split(line, separator) for line in lines] for separator in _SEPARATORS}
    found = {separator: layout.best_row(rows) for separator, rows in splits.items()}
    # Spaces come last, because the words of a title can look like a header.
    separator = max(found, key=lambda each: (bool(found[each][1]) and each != " ", found[each][1]))
    position, fit = found[separator]
    if not fit:
        _no_header(name, layout, max((row for each in ",;\t|" for row in splits[each]), key=len))
    header = splits[separator][position]
    body = _parse("\n".join([*lines[position + 1 :], rest]), separator, len(header), position + 2, name)
    return Grid(header, body, "\n".join(lines[:position]), f"{encoding} text separated by {_SEPARATORS[separator]}")


def _split(line: str, separator: str) -> list[str]:
    line = line[: 40 * MOST_COLUMNS]
    if separator == " ":
        line = " ".join(line.split())
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])[: MOST_COLUMNS + 1]
    except csv.Error:
        return []


def _parse(text: str, separator: str, width: int, first_row: int, name: str) -> pd.DataFrame:
    _check_size(name, text.count("\n"), width)
    # A made-up first line sets the width: pandas would otherwise take surplus cells for an index, silently.
    ruler = separator.join("." * (width + 2))
    try:
        body = pd.read_csv(
            io.BytesIO(f"{ruler}\n{text}".encode()),
            sep=r"\s+" if separator == " " else separator,
            header=None,
            dtype="category",
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=len(text) > 1 << 25,
        )
    except pd.errors.ParserError as error:
        if match := re.search(r"fields in line (\d+)", str(error)):
            _too_many_cells(name, int(match[1]) + first_row - 2)
        raise ClimlifeError(f"{name}: a quotation mark is opened and never closed. Remove or close it.") from None
    return body.iloc[1:].set_axis(np.arange(len(body) - 1) + first_row)


def _too_many_cells(name: str, row: int) -> NoReturn:
    raise ClimlifeError(
        f"{name}, row {row}: more cells than the header has. If its numbers have decimal commas, "
        "separate the columns with semicolons."
    )


def _check_size(name: str, rows: int, columns: int) -> None:
    if columns > MOST_COLUMNS or rows * columns > MOST_CELLS:
        raise ClimlifeError(
            f"{name}: a table may have {MOST_COLUMNS:,} columns and {MOST_CELLS:,} cells at most. Split it."
        )


def _workbook(content: bytes, name: str, layout: Layout, sheet: str | None) -> Grid:
    import openpyxl  # slow to import

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {
                each.title: each for each in book.worksheets if sheet is None or folded(each.title) == folded(sheet)
            }
            if not sheets:
                raise ClimlifeError(f"{name}: no sheet '{sheet}'. {suggest(str(sheet), book.sheetnames)}")
            for each in sheets.values():
                each.reset_dimensions()  # some programs record a wrong size
            heads = {title: _sheet_rows(each.values, MOST_TITLE_ROWS, name) for title, each in sheets.items()}
            fitting = [title for title, rows in heads.items() if layout.best_row(rows)[1]]
            if len(fitting) > 1:
                raise ClimlifeError(
                    f"{name}: several sheets could be meant ({listed(fitting)}). Set the option `sheet`."
                )
            if not fitting:
                _no_header(name, layout, max((row for rows in heads.values() for row in rows), key=len, default=[]))
            rows = _sheet_rows(sheets[fitting[0]].values, None, name)
    except (KeyError, SyntaxError, zipfile.BadZipFile, TypeError) as error:
        raise ClimlifeError(f"{name}: the workbook is damaged ({error}). Save it again.") from None
    position, _ = layout.best_row(heads[fitting[0]])
    body = pd.DataFrame(rows[position + 1 :], index=np.arange(position + 1, len(rows)) + 1, dtype=object)
    body = body.reindex(columns=range(max(body.shape[1], len(rows[position])))).fillna("")
    title = "\n".join([fitting[0], *(" ".join(row) for row in rows[:position])])
    return Grid(rows[position], body, title, f"Excel sheet '{fitting[0]}'")


def _sheet_rows(values: Sequence[Sequence[object]], most: int | None, name: str) -> list[list[str]]:
    rows: list[list[str]] = []
    for row in islice(values, most):
        cells = [cell_text(value) for value in row]
        while cells and not cells[-1]:
            cells.pop()
        _check_size(name, len(rows), len(cells))
        rows.append(cells)
    return rows


def cell_text(value: object) -> str:
    """A typed cell as text that can be read in one way only."""
    if isinstance(value, float):
        if value != value:
            return ""
        text = str(int(value)) if value.is_integer() else repr(float(value))
        return f"{text}0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
    if isinstance(value, datetime.date) and value is not pd.NaT:
        return value.isoformat()[:10]
    return "" if value is None else str(value)


def _parquet(content: bytes, name: str) -> Grid:
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content))
        _check_size(name, file.metadata.num_rows, file.metadata.num_columns)
        frame = file.read().to_pandas(ignore_metadata=True)
    except (pyarrow.ArrowException, OSError) as error:
        raise ClimlifeError(f"{name}: the Parquet file is damaged ({error}). Save it again.") from None
    body = pd.DataFrame(index=np.arange(len(frame)) + 1)
    for position, (_, column) in enumerate(frame.items()):
        codes, values = pd.factorize(column, use_na_sentinel=False)
        body[position] = _categorical([cell_text(value) for value in values.tolist()], codes)
    return Grid(list(frame.columns), body, "", "Parquet")


def _categorical(texts: Sequence[str] | pd.Index, codes: np.ndarray) -> pd.Categorical:
    merged, distinct = pd.factorize(pd.Index(texts, dtype=str))
    return pd.Categorical.from_codes(merged[codes], distinct)


def _trimmed(column: pd.Series) -> pd.Categorical:
    cells = column.astype("category").array
    texts = cells.categories.astype(str).str.replace("[\u200b\u200e\u200f]", "", regex=True).str.strip()
    quoted = texts.str.fullmatch("=?\".*\"|'.*'")
    return _categorical(texts.where(~quoted, texts.str.lstrip("=").str[1:-1]) if quoted.any() else texts, cells.codes)


def _where(cells: pd.Series, test: Callable[[pd.Index], np.ndarray]) -> np.ndarray:
    """A test of each row, made once for each distinct text."""
    return np.asarray(test(cells.array.categories), dtype=bool)[cells.array.codes]


def _tidy(grid: Grid, name: str, layout: Layout, options: FileOptions) -> Table:
    """Standard names, trimmed cells, and no empty rows, repeated headers, comments or footnotes."""
    names = layout.names(grid.header)
    body = pd.DataFrame({position: _trimmed(column) for position, column in grid.body.items()}, grid.body.index)
    filled = np.column_stack([_where(column, lambda texts: texts != "") for _, column in body.items()])
    named = [position for position, each in enumerate(names) if each]
    is_remark = _where(body[named[0]], lambda texts: texts.str.startswith("#") & (texts != "#N/A"))
    repeats_header = np.all([body[position] == grid.header[position].strip() for position in named], axis=0)
    is_data = filled.any(axis=1) & ~is_remark & ~repeats_header
    for row in np.flatnonzero(is_data)[::-1][:MOST_TITLE_ROWS]:
        if not _is_footnote([cell for cell in body.iloc[row] if cell], len(named)):
            break
        note(f"{name}, row {body.index[row]}: taken for a footnote and left out.")
        is_data[row] = False
    if (surplus := is_data & filled[:, named[-1] + 1 :].any(axis=1)).any():
        _too_many_cells(name, body.index[surplus.argmax()])
    if not is_data.any():
        raise ClimlifeError(f"{name}: there are no rows under the header.")
    columns: dict[str, pd.Series] = {}
    for position in named:
        column = names[position]
        if column in columns and not columns[column].astype(str).equals(body[position].astype(str)):
            raise ClimlifeError(f"{name}: two columns are named '{grid.header[position]}'. Remove or rename one.")
        columns[column] = body[position]
    facts = dict(grid.facts or {})
    for cell, each in zip(grid.header, names, strict=True):
        facts |= {f"column {folded(cell)}": each, f"header {each}": cell}
    cells = pd.DataFrame(columns)[is_data]
    return Table(name, cells, options, grid.description, grid.title, grid.description.endswith("commas"), facts)


def _is_footnote(cells: list[str], width: int) -> bool:
    """Prose under the table, as opposed to a last row that was cut short."""
    if re.match(r"[^\W\d]{3,}\s?: ", cells[0]):
        return True
    is_prose = bool(re.match(r"[^\d]*[^\W\d]{3,}.*[ :]", cells[0])) and not re.search(r"\d\d?\W+\d{4}$", cells[0])
    return is_prose and (len(cells) < width or not any(re.fullmatch(r"[-+.,\deE]+", cell) for cell in cells))

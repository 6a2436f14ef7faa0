"""A quick way through long delimited text in which every row is regular."""

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from climlife.formats.cells import check_size

LONG = 1 << 22


def regular_rows(text: str, separator: str, width: int, first_row: int, name: str) -> pd.DataFrame | None:
    """What `parse_rows` gives, several times faster where a column has many distinct cells. None if in any doubt."""
    if len(text) < LONG or separator == " " or (quotes := text.count('"')) % 2 or (quotes and f'{separator} "' in text):
        return None
    check_size(name, text.count("\n"), width)
    names = list(map(str, range(width)))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values=bool(quotes), ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    columns, rows = {}, pd.RangeIndex(first_row, first_row + len(table))
    for position, each in enumerate(names):
        encoded, table = table[each].combine_chunks().dictionary_encode(), table.drop_columns(each)
        columns[position] = pd.Categorical.from_codes(
            encoded.indices.to_numpy(), pd.Index(encoded.dictionary.to_pandas())
        )
    return pd.DataFrame(columns, rows)

"""Parquet files."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from climlife.errors import ClimlifeError
from climlife.formats.cells import THREE_DECIMALS, Cells, categorical, check_size


def read_parquet(content: bytes, name: str) -> Cells:
    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        check_size(name, file.metadata.num_rows, file.metadata.num_columns)
        names = file.schema_arrow.names
        body = pd.DataFrame({position: _texts(file.read([each]).column(0)) for position, each in enumerate(names)})
    except (pa.ArrowException, OSError) as error:
        raise ClimlifeError(f"{name}: the Parquet file cannot be read ({error}). Save it again.") from None
    title = (file.schema_arrow.metadata or {}).get(b"title", b"").decode(errors="replace")
    return Cells(names, body.set_axis(np.arange(len(body)) + 1), title, "Parquet")


def _texts(column: pa.ChunkedArray) -> pd.Categorical:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    encoded = column.combine_chunks().dictionary_encode(null_encoding="encode")
    texts = encoded.dictionary.cast(pa.string()).fill_null("")
    if pa.types.is_floating(column.type):
        texts = pc.if_else(
            pc.match_substring_regex(texts, THREE_DECIMALS), pc.binary_join_element_wise(texts, "0", ""), texts
        )
    return categorical(texts.to_pandas(), encoded.indices.to_numpy())

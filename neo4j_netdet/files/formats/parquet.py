"""Parquet. Times and amounts keep their types; bytes and decimals become text."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ...model.errors import InputError
from ...model.notes import Notes
from ...model.values import TEXT
from ..finding import UnpackedFile, seekable
from ..headers import Wanted, locate
from .content import Content

BATCH = 500_000  # rows in each frame
FREE_CELL_BYTES = 200  # of each cell, which do not count against the file's allowance
# Types that pandas would otherwise turn into floats or objects.
KEPT_WHOLE = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype(), pa.large_string(): TEXT}


def recognises(content: Content) -> bool:
    """Whether the file begins with Parquet's signature."""
    return content.signature.startswith(b"PAR1")


def read(content: Content, wanted: Wanted, notes: Notes) -> Iterator[pd.DataFrame]:
    """The wanted columns, a batch of rows at a time."""
    file = content.file
    try:
        stream = seekable(file.stream)
        header = pq.ParquetFile(stream).schema_arrow.names
        names = {name: header[place] for name, place in locate(header, wanted, file.name).items()}
        # As dictionaries, so that one long value repeated a million times is measured before it is copied.
        stored = list(dict.fromkeys(names.values()))
        parquet = pq.ParquetFile(stream, read_dictionary=stored)
        _check_size(parquet, stored, file)
        first = 1
        for batch in parquet.iter_batches(BATCH, columns=stored):
            columns = {name: _column(batch[stored_name], file) for name, stored_name in names.items()}
            yield pd.DataFrame(columns).set_axis(np.arange(first, first + len(batch)))
            first += len(batch)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"Cannot read {file.name} as Parquet: {error}. Get a whole copy of it.") from None


def _check_size(parquet: pq.ParquetFile, stored: list[str], file: UnpackedFile) -> None:
    """Count what the columns will unpack to against the file's allowance."""
    for number in range(parquet.num_row_groups):
        group = parquet.metadata.row_group(number)
        chunks = [group.column(place) for place in range(parquet.metadata.num_columns)]
        file.allowance.spend(sum(chunk.total_uncompressed_size for chunk in chunks if chunk.path_in_schema in stored))


def _column(values: pa.Array, file: UnpackedFile) -> pd.Series:
    """One column of a batch. A dictionary's long values count against the allowance each time that they are used."""
    if pa.types.is_dictionary(values.type):
        distinct = _as_text(values.dictionary)
        if pa.types.is_large_string(distinct.type):
            lengths = pc.binary_length(distinct).take(values.indices)
            excess = pc.max_element_wise(pc.subtract(lengths, FREE_CELL_BYTES), 0)
            file.allowance.spend(pc.sum(excess).as_py() or 0)
        values = distinct.take(values.indices)
    return _as_text(values).to_pandas(types_mapper=KEPT_WHOLE.get)


def _as_text(values: pa.Array) -> pa.Array:
    """Decimals, bytes and strings as one type of text. Other types stay as they are."""
    if isinstance(values, pa.ExtensionArray):
        values = values.storage
    kind = values.type
    if pa.types.is_decimal(kind):
        return _decimals_as_text(values)
    if pa.types.is_binary(kind) or pa.types.is_large_binary(kind) or pa.types.is_fixed_size_binary(kind):
        return _bytes_as_text(values)
    return values.cast(pa.large_string()) if pa.types.is_string(kind) else values


def _decimals_as_text(values: pa.Array) -> pa.Array:
    """Every digit, but for zeros that end a fraction."""
    digits = [None if value is None else format(value, "f") for value in values.to_pylist()]
    return pc.replace_substring_regex(pa.array(digits, pa.large_string()), r"(\.\d*[1-9])0+$|\.0+$", r"\1")


def _bytes_as_text(values: pa.Array) -> pa.Array:
    """The bytes as text if they all are text; else as addresses or hashes, written in hexadecimal."""
    with suppress(pa.ArrowInvalid):
        text = values.cast(pa.large_binary()).cast(pa.large_string())
        if pc.all(pc.utf8_is_printable(text)).as_py() is not False:
            return text
    hexadecimal = [None if value is None else "0x" + value.hex() for value in values.to_pylist()]
    return pa.array(hexadecimal, pa.large_string())

"""Files whose columns have names and types already: Stata and Parquet."""

import io
from functools import partial
from typing import Any

import numpy as np

from varboot._base import checks
from varboot._files import numbers, sizes
from varboot._files.cells import Sheet
from varboot._files.columns import Column, Parsed, Written, as_text


def stata_sheet(content: bytes) -> Sheet:
    pandas = checks.optional("pandas", "read_table")
    try:
        frame = pandas.read_stata(io.BytesIO(content), convert_categoricals=False)
    except Exception as error:  # the reader raises many kinds for a damaged file
        raise ValueError(f"it cannot be read as a Stata file ({error})") from None
    sizes.check_shape(*frame.shape)
    return _sheet(frame)


def parquet_sheet(content: bytes) -> Sheet:
    arrow = checks.optional("pyarrow", "reading Parquet files")
    parquet = checks.optional("pyarrow.parquet", "reading Parquet files")
    try:
        file = parquet.ParquetFile(arrow.BufferReader(content))
        sizes.check_shape(file.metadata.num_rows, file.metadata.num_columns)
        frame = file.read(use_threads=False).to_pandas(use_threads=False)
    except (arrow.ArrowException, OSError) as error:
        raise ValueError(f"it cannot be read as a Parquet file ({error})") from None
    index = frame.index
    if index.names != [None] or index.dtype.kind not in "iu" or index.min() > 1000:
        names = ["" if name is None else name for name in index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    return _sheet(frame)


def _sheet(frame: Any) -> Sheet:
    if not frame.size:
        raise ValueError("it holds no rows of numbers")
    names = [" ".join(map(str, n)).strip() if isinstance(n, tuple) else str(n) for n in frame]
    columns = [Column([_stretch(column)]) for _, column in frame.items()]
    return Sheet(names, columns, np.arange(1, len(frame) + 1))


def _stretch(column: Any) -> Parsed | Written:
    if column.dtype.kind in "biuf":
        values = column.to_numpy(dtype=np.float64, na_value=np.nan)
        return Parsed(values, numbers.EITHER, partial(_texts, values, column.dtype == np.float32))
    if str(column.dtype).startswith("period") and column.array.freqstr[0] not in "YQM":
        column = column.dt.to_timestamp()
    cells = column.astype(object).where(column.notna(), "").tolist()
    return Written([float(cell) if _is_number(cell) else str(cell) for cell in cells])


def _is_number(cell: Any) -> bool:
    return not isinstance(cell, str) and hasattr(cell, "as_integer_ratio")  # Decimal has it too


def _texts(values: Any, single: bool) -> list[str]:
    if single:  # 1960.1, and not 1960.09997559
        values = values.astype(np.float32).astype(str).astype(np.float64)
    return ["" if np.isnan(value) else as_text(value) for value in values.tolist()]

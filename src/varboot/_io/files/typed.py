"""Files whose columns have names and types already: Stata and Parquet."""

import io
from typing import Any

import numpy as np

from varboot._core.base import Array, checks
from varboot._core.input.dates import as_periods, datetime_index
from varboot._io.files import sizes
from varboot._io.files.columns import Column, Sheet
from varboot._io.files.header import DATE_NAMES
from varboot._io.files.workbooks import as_written, damage_named

# The months that began after a leap second, which Stata's %tC counts
_LEAPS = np.array(
    [f"{year}-01" for year in (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)]
    + [f"{year}-07" for year in (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)],
    dtype="M8[s]",
)


class _Typed(Column):
    """A column backed by a pandas series of numbers or dates. `labels` are Stata's value labels."""

    def __init__(self, series: Any, labels: dict[int, str]) -> None:
        self._series, self._labels = series, labels
        self.shapes = ["1"] if series.notna().any() else ["."]
        if series.dtype.kind not in "biuf":
            self.shapes = ["date"]
            self.dates = None if series.hasnans else _index(series)

    def __len__(self) -> int:
        return len(self._series)

    def __getitem__(self, rows: slice) -> list[str]:
        if self.is_text:
            return list(map(str, _index(self._series.iloc[rows])))
        values = self._series.iloc[rows].to_numpy(na_value=np.nan, dtype=np.float64)
        if self._series.dtype == np.float32:  # show 1960.1, not 1960.09997559
            values = values.astype(np.float32).astype(str).astype(np.float64)
        return ["" if np.isnan(x) else self._labels.get(x, f"{x:.12g}") for x in values.tolist()]

    def without(self, words: frozenset[str]) -> Column:
        return self

    def head(self, length: int) -> Column:
        return _Typed(self._series.iloc[:length], self._labels)

    def numbers(self, mark: str) -> Array:
        if self.is_text:
            return Column.of(self[:]).numbers(mark)
        return self._series.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)


def _index(dates: Any) -> Any:
    """An index of the dates, which keeps any fiscal calendar or time zone."""
    index = checks.optional("pandas", "read_table").Index(dates, name="date")
    if hasattr(index, "asfreq"):
        return index if index.freqstr[0] in "YQM" else datetime_index(index.to_timestamp())
    index = datetime_index(index.array)
    # Keep these as instants: an evening in UTC may be the start of the next month elsewhere.
    if index.tz is not None and not index.is_normalized:
        return index
    periods = as_periods(index.tz_localize(None))
    return periods if hasattr(periods, "asfreq") else index


def stata_sheet(content: bytes) -> Sheet:
    stata = checks.optional("pandas.io.stata", "read_table")
    with damage_named("a Stata file"), stata.StataReader(io.BytesIO(content)) as reader:
        names = list(reader.variable_labels())
        # pandas has no public list of the formats. It also does not know the left-aligned ones,
        # such as %-tq, or %tC, the clock with leap seconds.
        formats = [form.replace("%-", "%") for form in reader._fmtlist]
        reader._fmtlist = [form.replace("%tC", "%tc") for form in formats]
        frame = reader.read(convert_categoricals=False)
        sets = reader.value_labels()
        labels = [sets.get(name, {}) for name in reader._lbllist]
    sizes.check_shape(*frame.shape)
    for name, form in zip(names, formats, strict=True):
        if form.startswith("%tC"):
            leaps = np.searchsorted(np.sort(_LEAPS) + np.arange(len(_LEAPS)), frame[name], "left")
            frame[name] -= leaps.astype("m8[s]")
    return _sheet(frame, labels)


def parquet_sheet(content: bytes) -> Sheet:
    parquet = checks.optional("pyarrow.parquet", "reading Parquet files")
    with damage_named("a Parquet file"):
        metadata = parquet.read_metadata(io.BytesIO(content))
        sizes.check_shape(metadata.num_rows, metadata.num_columns)
        # pandas' reader is used because it registers the period type with pyarrow.
        pandas = checks.optional("pandas", "read_table")
        frame = pandas.read_parquet(io.BytesIO(content), use_threads=False)
    index = frame.index
    if index.names != [None] or index.dtype.kind not in "iu" or index.min() > 1000:
        names = ["" if name is None else name for name in index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    return _sheet(frame, [{}] * frame.shape[1])


def _sheet(frame: Any, labels: list[dict[int, str]]) -> Sheet:
    names = [" ".join(map(str, n)).strip() if isinstance(n, tuple) else str(n) for n in frame]
    kept = np.ones(len(frame), dtype=bool)
    labelled = any(dtype.kind not in "biuf" for dtype in frame.dtypes)
    if labelled or any(DATE_NAMES.fullmatch(name.lower()) for name in names):
        kept = (frame.notna() & frame.ne("")).to_numpy(dtype=bool).any(axis=1)
    if not kept.any() or not names:
        raise ValueError("it holds no rows of numbers")
    columns = [_column(one[kept], own) for (_, one), own in zip(frame.items(), labels, strict=True)]
    return Sheet(names, columns, np.flatnonzero(kept) + 1)


def _column(series: Any, labels: dict[int, str]) -> Column:
    if series.dtype.kind in "biufM" or str(series.dtype).startswith("period"):
        return _Typed(series, labels)
    cells = series.astype(object).where(series.notna(), "").tolist()
    return Column.of(as_written(cell).strip() for cell in cells)

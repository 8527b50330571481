"""Splits a long frame into the tables of its members."""

from typing import Any

from varboot._base import checks


def split_by(frame: Any, by: Any, argument: str) -> dict[Any, Any]:
    """By the values of some columns or index levels, in order of appearance, and without those."""
    if not hasattr(frame, "iloc"):
        if not hasattr(frame, "to_pandas"):
            mend = "; call its .collect() first" * hasattr(frame, "collect")
            kind = type(frame).__name__
            raise TypeError(f"by is for a long frame, and {argument} is {kind}{mend}")
        checks.optional("pandas", "by=")
        frame = frame.to_pandas()
    keys = list(by) if isinstance(by, list | tuple) else [by]
    frame = frame.to_frame() if frame.ndim == 1 else frame
    levels = [key for key in keys if key not in frame.columns]
    known = [name for name in (*frame.columns, *frame.index.names) if name is not None]
    if not keys or not set(levels) <= set(known):
        raise ValueError(
            f"by must name columns or index levels among {checks.quoted(known)}, not {by!r}"
        )
    if levels:
        frame = frame.reset_index(levels)
    if (unlabelled := frame[keys].isna().any(axis=1).to_numpy()).any():
        raise ValueError(
            f"{argument} has no {checks.quoted(keys)} in row {unlabelled.argmax()}; fill it in, or "
            "drop the row"
        )
    groups = frame.groupby(keys if len(keys) > 1 else keys[0], sort=False, observed=True)
    values, places = frame.drop(columns=keys), groups.indices
    return {
        label: values.take(places[label]) for label in sorted(places, key=lambda x: places[x][0])
    }

"""Events from arrays, data frames and lists."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from . import _values

Event = dict[str, Any]


def column(name: str, values: Any, length: int) -> list[Any]:
    """Returns a value for each row. A single value stands for all."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values] * length
    rows = list(values)
    if len(rows) != length:
        raise ValueError(f"{name} has {len(rows)} rows, but there are {length}")
    return rows


def ids_of(values: Iterable[Any]) -> list[str]:
    if isinstance(values, str):
        raise ValueError(f"give a list of ids, as in [{values!r}]")
    return [_values.node_id(value) for value in values]


def records(attrs: Any, length: int) -> list[dict[str, Any]]:
    """Takes a data frame, columns by name, or a mapping for each row."""
    if hasattr(attrs, "columns") or isinstance(attrs, Mapping):
        columns = {str(key): column(repr(key), attrs[key], length) for key in attrs}
        rows = [{key: c[k] for key, c in columns.items()} for k in range(length)]
    else:
        rows = column("attrs", attrs, length)
    return [
        {key: None if _values.is_missing(v) else v for key, v in row.items()}
        for row in rows
    ]


def nodes(
    ids: Iterable[Any], vectors: Any, attrs: Any, fields: Mapping[str, Any]
) -> Iterator[Event]:
    """Checks all rows at once, and then makes the events as they are needed."""
    names = ids_of(ids)
    columns: dict[str, Any] = {}
    for name, values in {"vector": vectors, **fields}.items():
        if values is None:
            continue
        if name in ("vector", "start", "pin"):
            values = _values.matrix(name + "s", values)
        columns[name] = column(name, values, len(names))
    if attrs is not None:
        columns["attrs"] = records(attrs, len(names))
    return _rows("node", _checked({"id": names, **columns}))


def edges(
    table: Any, names: Mapping[str, str | None], add: bool
) -> tuple[Iterable[Event], Sequence[int]]:
    """Takes a data frame, columns by name, or rows of two ends and perhaps a weight.

    Returns the events, and the row of each.
    """
    columns: dict[str, list[Any]] = {}
    if hasattr(table, "columns") or isinstance(table, Mapping):
        for field, name in names.items():
            if (name or field) in table:
                columns[field] = list(table[name or field])
            elif name or field in ("source", "target"):
                raise ValueError(
                    f"there is no column {name or field!r} among {list(table)}; "
                    f"name the right one with {field}="
                )
    else:
        rows = [tuple(row) for row in table]
        widths = {len(row) for row in rows}
        if widths not in (set(), {2}, {3}) or any(names.values()):
            raise ValueError(
                "give each edge as (source, target) or (source, target, weight), "
                "or else a table whose columns have names"
            )
        fields = ("source", "target", "weight")[: max(widths, default=2)]
        columns = {field: [row[k] for row in rows] for k, field in enumerate(fields)}
    length = len(columns["source"])
    columns = {field: column(field, c, length) for field, c in columns.items()}
    for end in ("source", "target"):
        columns[end] = ids_of(columns[end])
    if add:
        columns["add"] = columns.pop("weight", [1] * length)
    events = _rows("edge", _checked(columns))
    return (events, range(length)) if add else _summed(events)


def _summed(events: Iterable[Event]) -> tuple[Iterable[Event], Sequence[int]]:
    """Merges the rows of each pair into its first, as embedd load does.

    A pair has the sum of their weights, the least distance and the latest time.
    """
    pairs: dict[tuple[str, str], Event] = {}
    rows = []
    for row, event in enumerate(events):
        a, b = event["source"], event["target"]
        first = pairs.setdefault((a, b) if a < b else (b, a), event)
        if first is event:
            rows.append(row)
            continue
        first["weight"] = first.get("weight", 1) + event.get("weight", 1)
        if "distance" in event:
            first["distance"] = min(first["distance"], event["distance"])
        if "time" in event:
            first["time"] = max(first["time"], event["time"], key=_values.unix_seconds)
    return pairs.values(), rows


def _checked(columns: dict[str, Any]) -> dict[str, Any]:
    for name in columns.keys() & {"weight", "add", "distance"}:
        try:
            numbers = np.asarray(columns[name], float)
        except (ValueError, TypeError) as error:
            raise ValueError(f"each {name} must be a number: {error}") from None
        if not np.isfinite(numbers).all():
            row = np.flatnonzero(~np.isfinite(numbers))[0]
            raise ValueError(f"the {name} of row {row} is missing, or not finite")
        columns[name] = numbers.tolist()
    if "time" in columns:
        columns["time"] = [_values.event_time(value) for value in columns["time"]]
    return columns


def _rows(op: str, columns: dict[str, Any]) -> Iterator[Event]:
    return (
        {"op": op, **dict(zip(columns, row, strict=True))}
        for row in zip(*columns.values(), strict=True)
    )


def line(event: Mapping[str, Any]) -> bytes:
    vector = event.get("vector")
    if vector is not None and not isinstance(vector, str):
        event = {**event, "vector": _values.vector(vector)}
    return _values.encode(event) + b"\n"

"""Events, as lines of JSON, from arrays, data frames and lists."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from json.encoder import encode_basestring_ascii as quote
from typing import Any

import numpy as np

from . import _values


def _listed(values: Iterable[Any]) -> list[Any]:
    """Python's own integers and texts are much quicker to handle than NumPy's."""
    is_plain = getattr(getattr(values, "dtype", None), "kind", "") in (
        "i",
        "u",
        "U",
        "O",
    )
    if is_plain and hasattr(values, "tolist"):
        return list(values.tolist())
    return list(values)


def column(name: str, values: Any, length: int) -> list[Any]:
    """Returns a value for each row. A single value stands for all."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values] * length
    rows = _listed(values)
    if len(rows) != length:
        raise ValueError(f"{name} has {len(rows)} rows, but there are {length}")
    return rows


def ids_of(values: Iterable[Any]) -> list[str]:
    if isinstance(values, str):
        raise ValueError(f"give a list of ids, as in [{values!r}]")
    return [
        str(value) if type(value) in (str, int) else _values.node_id(value)
        for value in _listed(values)
    ]


def texts_of(values: Iterable[Any]) -> list[str | None]:
    if isinstance(values, str) or hasattr(values, "columns"):
        raise ValueError("give a list or a column of texts; add_frame takes a table")
    texts = [None if _values.is_missing(value) else value for value in _listed(values)]
    for row, text in enumerate(texts):
        if text is not None and not isinstance(text, str):
            raise ValueError(f"row {row} of the texts is {text!r:.60}, which is no str")
    return texts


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
) -> Iterator[str]:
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
    return _lines("node", _checked({"id": names, **columns}))


def edges(
    table: Any, names: Mapping[str, str | None], add: bool
) -> tuple[Iterator[str], Sequence[int]]:
    """Takes a data frame, columns by name, or rows of two ends and perhaps a weight.

    Returns the events, and the row of each.
    """
    columns: dict[str, Any] = {}
    if hasattr(table, "columns") or isinstance(table, Mapping):
        for field, name in names.items():
            if (name or field) in table:
                columns[field] = _listed(table[name or field])
            elif name or field in ("source", "target"):
                raise ValueError(
                    f"there is no column {name or field!r} among {list(table)}; "
                    f"name the right one with {field}="
                )
    else:
        if isinstance(table, np.ndarray) and table.ndim == 2:
            widths, by_field = {table.shape[1]}, list(table.T)
        else:
            rows = [tuple(row) for row in table]
            widths = {len(row) for row in rows}
            by_field = [[row[k] for row in rows] for k in range(min(widths, default=2))]
        if widths not in (set(), {2}, {3}) or any(names.values()):
            raise ValueError(
                "give each edge as (source, target) or (source, target, weight), "
                "or else a table whose columns have names"
            )
        columns = dict(zip(("source", "target", "weight"), by_field, strict=False))
    length = len(columns["source"])
    columns = {field: column(field, c, length) for field, c in columns.items()}
    for end in ("source", "target"):
        columns[end] = ids_of(columns[end])
    if add:
        columns["add"] = columns.pop("weight", [1] * length)
    columns = _checked(columns)
    kept: Sequence[int] = range(length) if add else _sum_repeats(columns)
    if len(kept) < length:
        columns = {field: [c[row] for row in kept] for field, c in columns.items()}
    return _lines("edge", columns), kept


def _sum_repeats(columns: dict[str, list[Any]]) -> list[int]:
    """Merges the rows of each pair into its first, as embedd load does.

    A pair has the sum of their weights, the least distance and the latest time.
    Returns the first rows.
    """
    firsts: dict[tuple[str, str], int] = {}
    ends = zip(columns["source"], columns["target"], strict=True)
    weights = columns.setdefault("weight", [None] * len(columns["source"]))
    distances, times = columns.get("distance"), columns.get("time")
    for row, (a, b) in enumerate(ends):
        first = firsts.setdefault((a, b) if a < b else (b, a), row)
        if first == row:
            continue
        weights[first] = sum(
            1 if w is None else w for w in (weights[first], weights[row])
        )
        if distances:
            distances[first] = min(distances[first], distances[row])
        if times:
            times[first] = max(times[first], times[row], key=_values.unix_seconds)
    return list(firsts.values())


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


def _lines(op: str, columns: dict[str, Any]) -> Iterator[str]:
    """Works a column at a time, which spares each event a dictionary."""
    fields = [map(_field(name), values) for name, values in columns.items()]
    template = f'{{"op":"{op}"' + "%s" * len(fields) + "}\n"
    return map(template.__mod__, zip(*fields, strict=True))


def _field(name: str) -> Callable[[Any], str]:
    """Returns the function that writes a field, after a comma."""
    key = f',"{name}":'
    if name in ("id", "source", "target"):
        return lambda id: key + quote(id)
    if name in ("weight", "add", "distance"):
        return lambda number: "" if number is None else key + repr(number)
    if name == "vector":
        return lambda row: f'{key}"{_values.vector(row)}"'
    return lambda value: key + _values.text(value)


def line(event: Mapping[str, Any]) -> str:
    vector = event.get("vector")
    if vector is not None and not isinstance(vector, str):
        event = {**event, "vector": _values.vector(vector)}
    return _values.text(event) + "\n"

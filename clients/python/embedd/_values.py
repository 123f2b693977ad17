"""Values of Python, NumPy and pandas, as the daemon's JSON has them."""

import base64
import datetime
import decimal
import json
import math
import re
import uuid
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


def encode(value: Any) -> bytes:
    return text(value).encode()


def _known(value: Any) -> Any:
    """Converts what json does not know."""
    if is_missing(value):
        return None
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    if isinstance(value, datetime.datetime):  # without a zone it is UTC, as in files
        zone = value.tzinfo or datetime.timezone.utc
        return value.replace(tzinfo=zone).isoformat()
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if isinstance(value, np.floating):
        return float(str(value))  # 0.1 as float32 stays 0.1
    if isinstance(value, np.ndarray):
        return list(value) if value.ndim else value[()]
    if isinstance(value, np.generic) and not isinstance(value, np.timedelta64):
        return value.item()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, set | frozenset):
        return sorted(value)
    if isinstance(value, decimal.Decimal):
        return float(value)
    if isinstance(value, uuid.UUID):
        return str(value)
    raise ValueError(f"JSON has no {type(value).__name__}; convert {value!r:.60}")


# Returns a value as JSON, in ASCII.
text = json.JSONEncoder(default=_known, allow_nan=False, separators=(",", ":")).encode


def is_missing(value: Any) -> bool:
    if isinstance(value, float | np.floating):
        return math.isnan(value)
    if isinstance(value, np.datetime64):
        return bool(np.isnat(value))
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def node_id(value: Any) -> str:
    """Returns an id as text. Whole floats pass, as a column with gaps has them."""
    if isinstance(value, str | uuid.UUID):
        return str(value)
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return str(int(value))
    if isinstance(value, float | np.floating) and float(value).is_integer():
        if abs(np.spacing(value)) > 1:
            raise ValueError(f"the id {value} has lost digits as a float")
        return str(int(value))
    raise ValueError(f"an id is text or a whole number, not {value!r:.60}")


def event_time(value: Any) -> Any:
    if is_missing(value):  # the daemon would silently give it another
        raise ValueError("a time is missing")
    if type(value) is datetime.date:
        return datetime.datetime.combine(value, datetime.time())
    return value


def unix_seconds(time: Any) -> float:
    """Returns a time in any form that an event takes as a number, for comparing."""
    value = time if isinstance(time, str | int | float) else _known(time)
    if not isinstance(value, str):
        return float(value)
    # Python 3.10 reads no Z, and fractions only of 3 or 6 digits.
    text = re.sub(r"\.\d+", lambda m: m[0].ljust(7, "0")[:7], value)
    try:
        moment = datetime.datetime.fromisoformat(text.replace("Z", "+00:00"))
    except ValueError:
        raise ValueError(f"the time {value!r:.60} is not RFC 3339") from None
    return moment.replace(tzinfo=moment.tzinfo or datetime.timezone.utc).timestamp()


def matrix(name: str, rows: Any) -> NDArray[np.float32]:
    """Returns finite rows of one length, also from a column of arrays or from SciPy."""
    if hasattr(rows, "toarray"):
        rows = rows.toarray()
    try:
        array = np.asarray(rows)
        array = np.asarray(array.tolist() if array.dtype == object else array, "<f4")
    except (ValueError, TypeError) as error:
        raise ValueError(f"{name} must be rows of numbers of one length") from error
    if array.ndim != 2 and array.size > 0:
        raise ValueError(f"{name} must have a row for each id, not shape {array.shape}")
    bad = np.flatnonzero(~np.isfinite(array).all(axis=-1))
    if bad.size:
        raise ValueError(f"row {bad[0]} of {name} has a value that is not finite")
    return array


def vector(values: ArrayLike) -> str:
    """Returns the compact form, which keeps every bit."""
    array = np.asarray(values, "<f4")
    if array.size not in array.shape:  # a batch of one is fine
        raise ValueError(f"a vector has one axis, not the shape {array.shape}")
    return base64.b64encode(array.tobytes()).decode()

"""Writes the Parquet files beside it. Needs pandas, pyarrow, duckdb and polars."""

from decimal import Decimal
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

HERE = Path(__file__).parent


def arrow(name: str, columns: dict[str, Any], **options: Any) -> None:
    pq.write_table(
        pa.table(columns),
        HERE / f"{name}.parquet",
        store_schema=False,
        write_statistics=False,
        **options,
    )


def spark(kind: int, size: Any, indices: Any, values: list[float]) -> dict[str, Any]:
    return {"type": kind, "size": size, "indices": indices, "values": values}


SPARK = pa.struct(
    [
        ("type", pa.int8()),
        ("size", pa.int32()),
        ("indices", pa.list_(pa.int32())),
        ("values", pa.list_(pa.float64())),
    ]
)
vectors = [
    spark(1, None, None, [1, 2, 3]),
    spark(0, 3, [2], [5]),
    spark(0, 3, [], []),
    None,
    spark(0, 3, [3], [1]),
]
arrow("spark", {"id": list("abcde"), "scaled": pa.array(vectors, SPARK)})
arrow(
    "types",
    {
        "id": ["a"],
        "short": pa.array(
            [[Decimal("1.25"), Decimal("-0.50")]], pa.list_(pa.decimal128(4, 2))
        ),
        "half": pa.array([np.array([1.5, -2], "f2")], pa.list_(pa.float16(), 2)),
        "unsigned": pa.array([[2**32 - 256, 1]], pa.large_list(pa.uint32())),
        "flat": pa.array(np.array([0.5], "f2")),
        "kind": pa.array(["x"]).dictionary_encode(),
        "meta": [{"year": 1999}],
        "image": [b"\xff\xd8"],
        "nothing": pa.nulls(1),
    },
)
arrow("nulls", {"embedding": [None, [1.0, 2.0], [], [1.0, None], [3.0, 4.0]]})
arrow(
    "no-rows",
    {"source": pa.array([], pa.string()), "target": pa.array([], pa.string())},
)
arrow(
    "empty-pages",
    {"embedding": [[float(i), 1.0, 2.0] for i in range(3)]},
    data_page_version="2.0",
    data_page_size=1,
    write_batch_size=1,
    row_group_size=2,
)
duckdb.sql(f"copy (select 'a' as id, [1.25, -0.5] as v) to '{HERE}/duckdb.parquet'")
pl.DataFrame(
    {"id": ["a"], "v": [[1.5, 2.0]]},
    schema={"id": pl.String, "v": pl.Array(pl.Float32, 2)},
).write_parquet(HERE / "polars.parquet")
pd.DataFrame({"p": [0.5, 1.5], "q": [2.5, 3.5]}, index=[7, 3]).to_parquet(
    HERE / "pandas.parquet"
)

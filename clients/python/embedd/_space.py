"""A space, and its map as a whole."""

import datetime
import html
import io
import json
import warnings
from collections.abc import Iterable
from typing import Any
from urllib.parse import urlencode

import numpy as np
from numpy.typing import NDArray

from . import _events, _values
from ._base import TRANSFER_SECONDS
from ._errors import Error
from ._http import Connection
from ._publish import Publishing
from ._query import Querying
from ._types import Id, Reply, Where


class Space(Publishing, Querying):
    """One named graph with its map. Its first event creates it.

    Each query sees all that this object has published. Any thread may use it. As the
    value of a notebook's cell, it shows the live page.
    """

    def export(self, format: str = "csv", **options: Any) -> bytes:
        """Returns the map as a file, such as "parquet", "png" or "html".

        The options are those of the route export, with with_ for with.
        """
        query = {"format": format, "timeout_ms": int(1000 * self.timeout)}
        for key, value in options.items():
            if value is not None:
                text = value if isinstance(value, str) else _values.encode(value)
                query[key.rstrip("_")] = text

        def send(seq: int, headers: dict[str, str]) -> bytes:
            path = f"{self._path}export?{urlencode({'min_seq': seq, **query})}"
            seconds = self.timeout + TRANSFER_SECONDS
            return self._connection.send(path, None, seconds, headers)

        return self._after_own_writes(send)

    def to_array(
        self,
        ids: Iterable[Id] | None = None,
        *,
        where: Where | None = None,
        version: int | None = None,
    ) -> tuple[NDArray[np.str_], NDArray[np.float32]]:
        """Returns ids and their coordinates, row by row, all as of one moment.

        The rows are those of the given ids, or else of all nodes in no special order.
        """
        file = io.BytesIO(self.export("npz", where=where, version=version))
        with np.load(file) as arrays:
            found, coords = arrays["ids"], arrays["coords"]
        if ids is None:
            return found, coords
        row_of = {id: row for row, id in enumerate(found.tolist())}
        try:
            rows = [row_of[id] for id in _events.ids_of(ids)]
        except KeyError as error:
            raise Error("unknown_node", f"there is no node {error}") from None
        return found[rows], coords[rows]

    def to_frame(
        self, *, where: Where | None = None, version: int | None = None
    ) -> Any:
        """Returns a pandas data frame with a row for each node, as of one moment.

        Its index is the id. It has the coordinates, state, cluster, cluster_name,
        part, novelty, time and the attributes. One that is named like another column
        becomes attrs.NAME.
        """
        import pandas

        extras = "cluster,cluster_name,part,novelty,time"
        lines = self.export("jsonl", where=where, version=version, with_=extras)
        nodes = json.loads(b"[" + b",".join(lines.splitlines()) + b"]")
        dim = len(nodes[0]["coords"]) if nodes else self.status()["dim"]
        axes = list("xyz"[:dim]) if dim in (2, 3) else [f"x{k + 1}" for k in range(dim)]
        index = pandas.Index([node["id"] for node in nodes], name="id")
        coords = np.array([node["coords"] for node in nodes], np.float32)
        frame = pandas.DataFrame(coords.reshape(-1, dim), index, axes)
        kinds = dict(state="string", cluster="Int64", cluster_name="string")
        for name, kind in {**kinds, "part": "Int64", "novelty": "float64"}.items():
            frame[name] = pandas.Series([n.get(name) for n in nodes], index, kind)
        times = [node.get("time", "NaT").removesuffix("Z") for node in nodes]
        utc = pandas.Series(np.array(times, "datetime64[us]"), index)
        frame["time"] = utc.dt.tz_localize("UTC")
        attrs = pandas.DataFrame([node["attrs"] for node in nodes], index)
        for name in attrs.select_dtypes("float"):  # whole numbers with gaps are floats
            if attrs[name].abs().max() >= 2**53:  # which have lost digits
                values = [node["attrs"].get(name) for node in nodes]
                if not any(isinstance(value, float) for value in values):
                    attrs[name] = pandas.Series(values, index, object)
        taken = {name: f"attrs.{name}" for name in ["id", *frame.columns]}
        return pandas.concat([frame, attrs.rename(columns=taken)], axis=1)

    def trends(
        self,
        every: str | datetime.timedelta | None = None,
        *,
        start: Any = None,
        end: Any = None,
        zone: str | None = None,
        cluster: int | None = None,
        limit: int | None = None,
    ) -> Any:
        """Returns a pandas data frame of arrivals, with a row for each cluster and bin.

        Its columns are time (the bin's start), cluster, name, count, total (of all
        nodes in the bin), partial (the bin is not yet full), and the cluster's surge
        and surging. The most surging cluster comes first. every is a bin's length,
        such as "1h", "1d" or "1w". start and end are the verb's from and to.
        """
        import pandas

        if isinstance(every, datetime.timedelta):
            every = f"{every.total_seconds():.0f}s"
        span = {"from": start, "to": end}
        reply = self.ask(
            "trends", every=every, zone=zone, cluster=cluster, limit=limit, **span
        )
        if reply.get("more") and limit is None:
            warnings.warn("clusters were left out; ask for fewer bins", stacklevel=2)
        starts = pandas.to_datetime(reply["starts"], utc=True).tz_convert(zone or "UTC")
        bins = pandas.DataFrame({"time": starts, "total": reply["total"]})
        bins["partial"] = (bins.index == len(bins) - 1) & reply["partial"]
        found = reply["clusters"]
        clusters = pandas.DataFrame(
            [(c["id"], c["name"], c["surge"], c.get("surging", False)) for c in found],
            columns=["cluster", "name", "surge", "surging"],
        )
        frame = clusters.merge(bins, how="cross")
        frame["count"] = np.array([c["counts"] for c in found], np.int64).ravel()
        order = "time cluster name count total partial surge surging"
        return frame[order.split()]

    @property
    def page_url(self) -> str:
        """The address of the live page."""
        return f"{self._connection.url}/#{urlencode({'space': self.name})}"

    def _repr_html_(self) -> str:
        return (
            f'<iframe src="{html.escape(self.page_url)}" title="embedd" '
            'style="width:100%;height:640px;border:0"></iframe>'
        )

    def __repr__(self) -> str:
        return f"embedd.Space({self.name!r}, {self._connection.url!r})"


def spaces(
    url: str | None = None, *, token: str | None = None, ca: str | None = None
) -> list[Reply]:
    """Returns the status of each space that a daemon has."""
    body = Connection(url, token, ca, retry_for=10).send("/v1/spaces", None, 60)
    found: list[Reply] = json.loads(body)["spaces"]
    return found

"""The verbs. docs/queries.md describes each."""

import time
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from numpy.typing import ArrayLike

from . import _events, _values
from ._base import Base
from ._errors import Error
from ._types import (
    Cluster,
    Corners,
    Edge,
    Id,
    Neighbor,
    Node,
    Reply,
    Snapshot,
    Suggestions,
    Where,
)

MOST_IDS = 1000  # in one query
POLL_SECONDS = 0.25


def _id(value: Id | None) -> str | None:
    return None if value is None else _values.node_id(value)


def _vector(values: ArrayLike | None) -> str | None:
    return None if values is None else _values.vector(values)


def _reuses(snapshot: Snapshot, seen: Snapshot | None) -> bool:
    """Reports whether a snapshot is newer than one seen, whatever its version.

    A restore raises the epoch, but a new data folder does not.
    """
    if seen is None:
        return False
    if snapshot["epoch"] > seen["epoch"]:
        return True
    newer = _values.unix_seconds(snapshot["time"]) > _values.unix_seconds(seen["time"])
    return newer and snapshot["version"] <= seen["version"]


class Querying(Base):
    def coords(self, ids: Iterable[Id], *, version: int | None = None) -> list[Node]:
        """Returns some nodes, in order. An id that the space lacks is an error."""
        names = _events.ids_of(ids)
        nodes: list[Node] = []
        for k in range(0, len(names), MOST_IDS):
            reply = self.ask("coords", ids=names[k : k + MOST_IDS], version=version)
            if reply["missing"]:
                raise Error("unknown_node", f"there is no node {reply['missing'][0]!r}")
            nodes += reply["nodes"]
        return nodes

    def nodes(
        self,
        *,
        where: Where | None = None,
        box: Corners | None = None,
        polygon: Corners | None = None,
        version: int | None = None,
    ) -> list[Node]:
        """Returns all nodes that qualify; this is the verb list."""
        attempts = 5  # a snapshot may come between two pages
        while True:
            pages = self._pages(
                "list", where=where, box=box, polygon=polygon, version=version
            )
            try:
                return [node for page in pages for node in page["nodes"]]
            except Error as error:
                attempts -= 1
                if error.code != "stale_cursor" or attempts == 0:
                    raise

    def edges(self, id: Id | None = None, *, links: bool = False) -> list[Edge]:
        """Returns a node's edges, or all. links adds those between vectors."""
        pages = self._pages("edges", id=_id(id), all=id is None, links=links)
        return [edge for page in pages for edge in page["edges"]]

    def near(
        self,
        id: Id | None = None,
        *,
        coords: ArrayLike | None = None,
        vector: ArrayLike | None = None,
        text: str | None = None,
        k: int = 10,
        original: bool = False,
        where: Where | None = None,
        exclude: Iterable[Id] = (),
        unlinked: bool = False,
        version: int | None = None,
    ) -> list[Neighbor]:
        """Returns the nodes nearest to a node, a point, a vector or a phrase.

        With original=True, those nearest to a node's vector.
        """
        nodes: list[Neighbor] = self.ask(
            "near",
            id=_id(id),
            coords=coords,
            vector=_vector(vector),
            text=text,
            k=k,
            original=original,
            where=where,
            exclude=_events.ids_of(exclude),
            unlinked=unlinked,
            version=version,
        )["nodes"]
        return nodes

    def project(
        self,
        vector: ArrayLike | None = None,
        *,
        text: str | None = None,
        edges: Iterable[Any] = (),
    ) -> Reply:
        """Returns the coords, cluster and novelty that a new node would get.

        Each of edges is an id, or a mapping with target, weight and distance.
        """
        links = [e if isinstance(e, dict) else {"target": _id(e)} for e in edges]
        return self.ask(
            "project", vector=_vector(vector), text=text, edges=links or None
        )

    def suggest(
        self,
        id: Id | None = None,
        *,
        ids: Iterable[Id] | None = None,
        k: int = 10,
        where: Where | None = None,
        exclude: Iterable[Id] = (),
    ) -> Suggestions:
        """Returns the nodes that one is likeliest to link to next.

        ids, in place of id, is a basket or a visit, the latest last. An empty one
        gets what is popular now.
        """
        reply = self.ask(
            "suggest",
            id=_id(id),
            ids=None if ids is None else _events.ids_of(ids),
            k=k,
            where=where,
            exclude=_events.ids_of(exclude),
        )
        nodes = Suggestions(reply["nodes"])
        nodes.missing = reply.get("missing", [])
        return nodes

    def clusters(
        self,
        *,
        parent: int | None = None,
        version: int | None = None,
        resting: bool = False,
    ) -> list[Cluster]:
        """Returns the clusters or the parts of one, the largest first.

        With resting, it returns your names that no cluster has now.
        """
        pages = self._pages(
            "clusters", parent=parent, version=version, resting=resting or None
        )
        return [cluster for page in pages for cluster in page["clusters"]]

    def status(self) -> Reply:
        return self.ask("status")

    def solve(self, *, fresh: bool = False) -> Snapshot:
        """Re-solves the map, and returns the snapshot once it has taken effect."""
        snapshot: Snapshot = self.ask("solve", fresh=fresh, wait=True)["snapshot"]
        self._wrote(snapshot["applied_seq"])
        return snapshot

    def snapshots(self, limit: int | None = None) -> list[Snapshot]:
        """Returns the kept snapshots, the newest first."""
        kept: list[Snapshot] = self.ask("snapshots", limit=limit)["snapshots"]
        return kept

    def diff(
        self, earlier: int | None = None, later: int | None = None, *, all: bool = False
    ) -> Reply:
        """Says what changed between two versions, by default the last two.

        With all=True it has every node that was added or moved, and the removed_ids.
        """
        versions = {"from": earlier, "to": later}
        if not all:
            return self.ask("diff", **versions)
        whole, *pages = self._pages("diff", all=True, **versions)
        for page in pages:
            whole["nodes"] += page["nodes"]
            whole["removed_ids"] += page["removed_ids"]
        whole.pop("next", None)
        return whole

    def report(
        self, *, group_by: str | None = None, holdout: float | None = None
    ) -> Reply:
        """Says how good the latest snapshot is."""
        return self.ask("report", group_by=group_by, holdout=holdout)

    def watch(
        self, *, after: int | None = None, timeout: float | None = None
    ) -> Iterator[Snapshot]:
        """Yields each snapshot from now on, or after a version, once and in order.

        It waits out a daemon that is away, and a space that does not exist yet. It
        ends when none has come for timeout seconds. It warns if it has missed some,
        because more came between two looks than the space keeps.
        """
        latest = self._kept(limit=1)
        seen = latest[0] if latest else None
        if after is None:
            after = seen["version"] if seen else 0
        return self._follow(seen, after, timeout)

    def _kept(self, limit: int | None = None) -> list[Snapshot]:
        try:
            return self.snapshots(limit)
        except Error as error:
            if error.code != "unknown_space":
                raise
            return []

    def _follow(
        self, seen: Snapshot | None, version: int, timeout: float | None
    ) -> Iterator[Snapshot]:
        heard = time.monotonic()
        while True:
            for snapshot in self._after(seen, version):
                if 0 < version < snapshot["version"] - 1:
                    missed = f"{version + 1} to {snapshot['version'] - 1}"
                    warnings.warn(f"versions {missed} are no longer kept", stacklevel=2)
                seen, version = snapshot, snapshot["version"]
                yield snapshot
                heard = time.monotonic()
            if timeout is not None and time.monotonic() - heard >= timeout:
                return
            time.sleep(POLL_SECONDS)

    def _after(self, seen: Snapshot | None, version: int) -> list[Snapshot]:
        """Returns the later snapshots, the oldest first."""
        try:
            for newest in self._kept(limit=1):
                anew = _reuses(newest, seen)
                if anew or newest["version"] > version:
                    return [
                        s
                        for s in reversed(self._kept())
                        if s["version"] > version or (anew and _reuses(s, seen))
                    ]
        except Error as error:
            if error.code != "unavailable":
                raise
            warnings.warn(f"still waiting: {error}", stacklevel=3)
        return []

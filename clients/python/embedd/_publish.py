"""Changing a space."""

import json
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from . import _events
from ._base import HOUR, Base
from ._errors import Error, refused
from ._types import Id, Rejection

# A batch fits one message of any NATS server, and so takes effect whole.
BATCH_EVENTS = 1000
BATCH_BYTES = 900_000
# Storing takes no long time. An attempt that hangs should leave time for another.
ATTEMPT_SECONDS = 20.0
# The daemon keeps a space's last 10,000 refusals, so they are fetched before there can
# be that many.
UNCHECKED_BATCHES = 8


def _batches(lines: Iterable[str]) -> Iterator[list[str]]:
    batch: list[str] = []
    size = sent = 0
    try:
        for line in lines:
            if batch and (len(batch) == BATCH_EVENTS or size + len(line) > BATCH_BYTES):
                yield batch
                batch, size, sent = [], 0, sent + len(batch)
            batch.append(line)
            size += len(line)
    except ValueError as error:
        index = sent + len(batch)
        raise ValueError(
            f"event {index}: {error}; the first {sent} events were published"
        ) from None
    if batch:
        yield batch


class Publishing(Base):
    def publish(
        self, events: Iterable[Mapping[str, Any]], *, wait: bool = True
    ) -> None:
        """Publishes events in batches. A batch that is sent again counts once.

        It returns once they are applied, and raises Refused if some were bad. With
        wait=False it returns once they are stored, and rejected() tells of bad ones.
        """
        if isinstance(events, Mapping):
            events = [events]
        self._publish(map(_events.line, events), wait)

    def _publish(
        self,
        lines: Iterable[str],
        wait: bool,
        rows: Sequence[int] | None = None,
    ) -> None:
        """rows has each event's row in the user's data, if that is not its index."""
        unchecked: dict[int, int] = {}  # each batch's first index, by its position
        rejected: list[Rejection] = []
        count = 0
        for batch in _batches(lines):
            reply = self._connection.send(
                self._path + "events",
                "".join(batch).encode(),
                ATTEMPT_SECONDS,
                {"Idempotency-Key": uuid.uuid4().hex},
            )
            seq = json.loads(reply)["seq"]
            self._wrote(seq)
            if wait:
                unchecked[seq] = count
            count += len(batch)
            if len(unchecked) == UNCHECKED_BATCHES:
                # The later half keeps the daemon busy meanwhile.
                earlier = list(unchecked)[: UNCHECKED_BATCHES // 2]
                rejected += self._check({seq: unchecked.pop(seq) for seq in earlier})
        if unchecked:
            rejected += self._check(unchecked)
        if rows is not None:
            for rejection in rejected:
                rejection["index"] = rows[rejection["index"]]
        if rejected:
            raise refused(rejected)

    def _check(self, first_index: dict[int, int]) -> list[Rejection]:
        """Waits for the batches at some positions, and returns their refusals."""
        span = self._rejections(min(first_index), max(first_index), HOUR)
        own = [r for r in span if r["seq"] in first_index]
        for rejection in own:
            rejection["index"] += first_index[rejection["seq"]]
        return own

    def _rejections(self, first: int, last: int, seconds: float) -> list[Rejection]:
        found: list[Rejection] = []
        index = 0
        while True:
            page = self.ask(
                "rejected",
                from_seq=first,
                from_index=index,
                to_seq=last,
                limit=1000,
                timeout_ms=int(1000 * seconds),
            )
            found += page["rejected"]
            if not page["more"]:
                return found
            first, index = found[-1]["seq"], found[-1]["index"] + 1

    def rejected(self, from_seq: int = 0) -> list[Rejection]:
        """Returns the events that were refused lately, the oldest first."""
        return self._rejections(from_seq, 0, self.timeout)

    def add_nodes(
        self,
        ids: Iterable[Id],
        *,
        vectors: Any = None,
        attrs: Any = None,
        start: Any = None,
        pin: Any = None,
        weight: Any = None,
        time: Any = None,
        expires: bool | None = None,
        wait: bool = True,
    ) -> None:
        """Creates or updates nodes. Each argument has a row for each id, in order.

        attrs is a data frame, columns by name, or a mapping for each node; a missing
        value removes its attribute. weight, time and a column of attrs may also be
        one value for all.
        """
        fields = dict(start=start, pin=pin, weight=weight, time=time, expires=expires)
        self._publish(_events.nodes(ids, vectors, attrs, fields), wait)

    def add_texts(
        self,
        texts: Iterable[str | None],
        *,
        ids: Iterable[Id] | None = None,
        attrs: Any = None,
        time: Any = None,
        wait: bool = True,
    ) -> list[str]:
        """Makes a node of each text, which gets its vector in the daemon.

        Returns the ids. Without any given, each text is a new node. It becomes the
        attribute that the space's setting text names, which by default is "text".
        attrs and time are as for add_nodes.
        """
        rows = _events.texts_of(texts)
        names = [uuid.uuid4().hex for _ in rows] if ids is None else _events.ids_of(ids)
        rows = _events.column("texts", rows, len(names))
        records = _events.records({} if attrs is None else attrs, len(names))
        setting = self._text_setting()
        if len(setting) > 1:
            raise ValueError(f"the space's texts are in {setting}; use add_frame")
        key = setting[0] if setting else "text"
        for record, row in zip(records, rows, strict=True):
            record[key] = row
        lines = _events.nodes(names, None, records, {"time": time})
        if not setting:
            self.configure(text=[key])
        self._publish(lines, wait)
        return names

    def _text_setting(self) -> list[str]:
        """It waits for the last write to be applied, but not for any vectors."""
        try:
            if self.seq:
                self._rejections(self.seq, self.seq, self.timeout)
            return list(self.ask("status", min_seq=0)["settings"].get("text", []))
        except Error as error:
            if error.code != "unknown_space":
                raise
            return []

    def _use_texts(self, names: list[str], columns: Iterable[str]) -> None:
        setting = self._text_setting()
        if not set(setting) <= set(columns):
            raise ValueError(
                f"the space's texts are in {setting}, and its nodes would lose their "
                "vectors to other columns; rename yours, or configure(text=...) first"
            )
        if setting != names:
            self.configure(text=names)

    def add_frame(
        self,
        frame: Any,
        *,
        id: str | None = None,
        vector: str | list[str] | None = None,
        text: str | list[str] | None = None,
        time: str | None = None,
        expires: bool | None = None,
        wait: bool = True,
    ) -> None:
        """Makes a node of each row of a pandas data frame.

        id names the column of the ids; by default that is "id", or else the index.
        vector names a column of arrays, or several of numbers. All other columns
        become attributes. text names those of which the space is to make the vectors.
        """
        if text is not None:
            names = [text] if isinstance(text, str) else list(text)
            if vector is not None or not set(names) <= set(frame.columns):
                raise ValueError(
                    f"text takes some of {list(frame.columns)}, in place of vector"
                )
            self._use_texts(names, frame.columns)
        if id is None and "id" in frame.columns:
            id = "id"
        used = [id, *(vector if isinstance(vector, list) else [vector])]
        others = [name for name in frame.columns if name not in used]
        self.add_nodes(
            frame.index if id is None else frame[id],
            vectors=None if vector is None else frame[vector],
            attrs=frame[others] if others else None,
            time=None if time is None else frame[time],
            expires=expires,
            wait=wait,
        )

    def add_edges(
        self,
        edges: Any,
        *,
        source: str | None = None,
        target: str | None = None,
        weight: str | None = None,
        distance: str | None = None,
        time: str | None = None,
        add: bool = False,
        wait: bool = True,
    ) -> None:
        """Creates or updates edges, and creates their ends.

        edges is rows of (source, target) or (source, target, weight), a data frame,
        or columns by name. The keywords name its columns, unless those are called so.
        A row without a weight counts 1. A pair that repeats, in either direction, is
        summed, and the sum replaces the edge's weight; with add=True it is added.
        """
        names = dict(
            source=source, target=target, weight=weight, distance=distance, time=time
        )
        lines, rows = _events.edges(edges, names, add)
        self._publish(lines, wait, rows)

    def delete_nodes(self, ids: Iterable[Id]) -> None:
        """Deletes nodes with their edges."""
        self.publish([{"op": "delete_node", "id": id} for id in _events.ids_of(ids)])

    def delete_edges(self, pairs: Iterable[Iterable[Id]]) -> None:
        ends = [_events.ids_of(pair) for pair in pairs]
        self.publish([{"op": "delete_edge", "source": a, "target": b} for a, b in ends])

    def configure(self, **settings: Any) -> None:
        """Changes settings, as in configure(metric="cosine", resolve={"every": 10})."""
        self.publish([{"op": "configure", "settings": settings}])

    def name_cluster(self, cluster: int, name: str | None) -> None:
        """Gives a cluster your own name; None gives back the automatic one."""
        self.publish([{"op": "name_cluster", "cluster": cluster, "name": name}])

    def drop(self) -> None:
        """Removes the space and all its data."""
        self.publish([{"op": "drop"}])

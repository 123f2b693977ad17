"""What publishing and querying share: a space's address, and how far it is written."""

import json
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import Any
from urllib.parse import quote

from . import _values
from ._http import Connection, LogEnded
from ._types import Reply

# What a reply may take beyond the time that the daemon was given.
TRANSFER_SECONDS = 10.0
HOUR = 3600.0


class Base:
    def __init__(
        self,
        name: str = "default",
        url: str | None = None,
        *,
        token: str | None = None,
        ca: str | None = None,
        timeout: float = 60.0,
        retry_for: float = 50.0,
    ) -> None:
        """Names a space. Nothing is sent yet.

        url and token default to $EMBEDD_URL and $EMBEDD_TOKEN. ca is a file with the
        certificates to trust. timeout bounds a query, in seconds. retry_for is how
        long a failed request is tried again; keep it below half of the daemon's
        retry_window.
        """
        self.name = name
        self.timeout = timeout
        self.seq = 0
        """The log position that each query waits for: that of the last write."""
        self._connection = Connection(url, token, ca, retry_for)
        self._path = f"/v1/spaces/{quote(name, safe='')}/"
        self._writing = threading.Lock()
        self._writes = 0

    def _wrote(self, seq: int) -> None:
        with self._writing:
            self.seq = max(self.seq, seq)
            self._writes += 1

    def _after_own_writes(self, send: Callable[[int, dict[str, str]], bytes]) -> bytes:
        """Calls send with the min_seq and the headers that wait for the last write.

        After a restore the log may end before that write. Its end then stands in,
        since it covers all that was written since.
        """
        with self._writing:
            seq, writes = self.seq, self._writes
        try:
            return send(seq, {"Embedd-Written": str(seq)})
        except LogEnded as log:
            with self._writing:
                if self._writes == writes:  # or else a write may lie beyond that end
                    self.seq = min(self.seq, log.end)
            warnings.warn(f"writes to {self.name!r} may be lost: {log}", stacklevel=4)
            return send(log.end, {})

    def ask(self, verb: str, **request: Any) -> Reply:
        """Sends any query, and returns the whole reply. Fields that are None stay out.

        min_seq=0 reads at once, without waiting for this object's own writes.
        """
        seconds = HOUR if verb in ("solve", "report") else self.timeout
        given = {key: value for key, value in request.items() if value is not None}
        given.setdefault("timeout_ms", int(1000 * seconds))

        def send(seq: int, headers: dict[str, str]) -> bytes:
            return self._connection.send(
                self._path + verb,
                _values.encode({**given, "min_seq": seq}),
                given["timeout_ms"] / 1000 + TRANSFER_SECONDS,
                headers,
            )

        if "min_seq" in given:
            body = send(given["min_seq"], {})
        else:
            body = self._after_own_writes(send)
        reply: Reply = json.loads(body)
        return reply

    def _pages(self, verb: str, **request: Any) -> Iterator[Reply]:
        page = self.ask(verb, limit=10_000, **request)
        yield page
        while page.get("next"):
            page = self.ask(verb, limit=10_000, cursor=page["next"], **request)
            yield page

"""Requests to the daemon, with retries."""

import http.client
import json
import os
import ssl
import time
import urllib.error
import urllib.request
from typing import Any

from ._errors import Error

# A reply with one of these statuses may be another at the next attempt.
PASSING = (429, 502, 503)
# A daemon that has never answered gets only the time that one needs to start.
STARTING_SECONDS = 3.0


class Connection:
    """Where a daemon is. It holds no socket, so any thread may use it."""

    def __init__(
        self, url: str | None, token: str | None, ca: str | None, retry_for: float
    ) -> None:
        url = url or os.environ.get("EMBEDD_URL") or "http://127.0.0.1:8080"
        if not url.startswith(("http://", "https://")):
            raise ValueError("the daemon's URL must start with http:// or https://")
        self.url = url.rstrip("/")
        self._token = token or os.environ.get("EMBEDD_TOKEN")
        self._tls = ssl.create_default_context(cafile=ca) if ca else None
        self._retry_for = retry_for
        self._has_answered = False

    def send(
        self, path: str, body: bytes | None, timeout: float, key: str | None = None
    ) -> bytes:
        """Returns the reply's body. Under a key, a retry counts once."""
        request = urllib.request.Request(self.url + path, body)
        request.add_header("Content-Type", "application/json")
        if key:
            request.add_header("Idempotency-Key", key)
        if self._token:  # a header is bytes, and the daemon compares UTF-8
            bearer = f"Bearer {self._token}".encode().decode("latin-1")
            request.add_unredirected_header("Authorization", bearer)
        started, pause = time.monotonic(), 0.05
        while True:
            try:
                return self._attempt(request, timeout)
            except _Passing as failure:
                patience = self._retry_for
                if not self._has_answered:
                    patience = min(patience, STARTING_SECONDS)
                if time.monotonic() + pause - started > patience:
                    raise Error(failure.code, failure.message) from None
            time.sleep(pause)
            pause = min(2 * pause, 1.0)

    def _attempt(self, request: urllib.request.Request, timeout: float) -> bytes:
        try:
            with urllib.request.urlopen(
                request, timeout=timeout, context=self._tls
            ) as response:
                self._has_answered = True
                return bytes(response.read())
        except urllib.error.HTTPError as response:
            self._has_answered = True
            with response:
                raise _failure(response.code, response.read()) from None
        except (OSError, http.client.HTTPException) as error:
            cause = getattr(error, "reason", error)
            message = f"no answer from embedd at {self.url}: {cause}"
            if isinstance(cause, ssl.SSLCertVerificationError):
                raise Error("unavailable", message) from None
            if not isinstance(cause, ConnectionRefusedError):
                self._has_answered = True  # it may have taken the request
            raise _Passing("unavailable", message) from None


class _Passing(Error):
    """A failure that is worth another attempt."""


def _failure(status: int, body: bytes) -> Error:
    try:
        error: Any = json.loads(body)["error"]
        code, message = error["code"], error["message"]
    except (ValueError, KeyError, TypeError):  # it is a proxy's
        code, message = "unavailable", f"HTTP status {status}: {body[:200]!r}"
        return (_Passing if status in (*PASSING, 504) else Error)(code, message)
    return (_Passing if status in PASSING else Error)(code, message)

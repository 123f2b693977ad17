"""Requests to the daemon, with retries."""

import functools
import http.client
import ipaddress
import json
import os
import socket
import ssl
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Mapping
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
        # A token that was read from a file ends with a line break.
        self._token = (token or os.environ.get("EMBEDD_TOKEN", "")).strip()
        if "\n" in self._token or "\r" in self._token:  # urllib's error would quote it
            raise ValueError("the token has a line break within it")
        host = urllib.parse.urlsplit(url).hostname or ""
        self._opener = urllib.request.build_opener(
            _NoRedirects,
            urllib.request.ProxyHandler({} if _is_this_machine(host) else None),
            urllib.request.HTTPSHandler(
                context=ssl.create_default_context(cafile=ca) if ca else _system_tls()
            ),
        )
        self._retry_for = retry_for
        self._has_answered = False

    def send(
        self,
        path: str,
        body: bytes | None,
        timeout: float,
        headers: Mapping[str, str] | None = None,
    ) -> bytes:
        """Returns the reply's body. It tries again after a failure that may pass."""
        headers = {"Content-Type": "application/json", **(headers or {})}
        if self._token:  # a header is bytes, and the daemon compares UTF-8
            bearer = f"Bearer {self._token}"
            headers["Authorization"] = bearer.encode().decode("latin-1")
        started, pause = time.monotonic(), 0.05
        while True:
            # A request serves once: urllib rewrites it on its way through a proxy.
            request = urllib.request.Request(self.url + path, body, headers)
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
            with self._opener.open(request, timeout=timeout) as response:
                self._has_answered = True
                return bytes(response.read())
        except urllib.error.HTTPError as response:
            self._has_answered = True
            with response:
                raise _failure(response) from None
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


class LogEnded(Error):
    """The daemon's log ends before the position in the header Embedd-Written."""

    end: int


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """urllib would follow with a GET without the body, and send the token along."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


@functools.cache
def _system_tls() -> ssl.SSLContext:
    """Reading the system's certificates takes too long to do it for each space."""
    return ssl.create_default_context()


def _is_this_machine(host: str) -> bool:
    """A proxy would take such a host for its own machine, and would see the token."""
    host = host.rstrip(".")
    if host.rpartition(".")[2] == "localhost" or host == socket.gethostname().lower():
        return True
    try:  # this reads every spelling, such as 127.1, and looks up no name
        found = socket.getaddrinfo(host, None, flags=socket.AI_NUMERICHOST)
    except (OSError, UnicodeError):
        return False
    address = ipaddress.ip_address(found[0][4][0])
    address = getattr(address, "ipv4_mapped", None) or address
    return address.is_loopback or address.is_unspecified


def _failure(response: urllib.error.HTTPError) -> Error:
    status, body = response.code, response.read()
    if target := 300 <= status < 400 and response.headers["Location"]:
        return Error(
            "bad_request",
            f"{response.url:.200} redirects to {target!r:.200}, and redirects are "
            "not followed; give the URL at which the daemon itself answers",
        )
    try:
        error: Any = json.loads(body)["error"]
        code, message = error["code"], error["message"]
    except (ValueError, KeyError, TypeError):  # it is a proxy's
        code, message = "unavailable", f"HTTP status {status}: {body[:200]!r}"
        return (_Passing if status in (*PASSING, 504) else Error)(code, message)
    if end := response.headers["Embedd-Log-End"]:
        ended = LogEnded(code, message)
        ended.end = int(end)
        return ended
    return (_Passing if status in PASSING else Error)(code, message)

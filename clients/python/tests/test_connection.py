"""Where requests and their token go. All servers here are on loopback."""

import contextlib
import http.server
import os
import socket
import threading

import pytest

import embedd


@contextlib.contextmanager
def server(status, headers=()):
    """Yields the URL of one that always answers alike, and what it was asked for."""
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def answer(self):
            asked.append(self.path)
            self.rfile.read(int(self.headers["Content-Length"] or 0))
            self.send_response(status)
            for name, value in headers:
                self.send_header(name, value + self.path)
            self.end_headers()
            self.wfile.write(b'{"nodes":[],"spaces":[],"seq":1}')

        do_GET = do_POST = answer

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,)).start()
        try:
            yield f"http://127.0.0.1:{running.server_port}", asked
        finally:
            running.shutdown()


@pytest.fixture
def proxied(monkeypatch):
    """What the proxy that the environment names was asked for."""
    with server(200) as (url, asked):
        for name in [n for n in os.environ if n.lower().endswith("_proxy")]:
            monkeypatch.delenv(name)
        monkeypatch.setenv("http_proxy", url)
        monkeypatch.setattr("urllib.request._opener", None)  # it remembers proxies
        yield asked


@pytest.fixture
def all_hosts_are_loopback(monkeypatch):
    connect = socket.create_connection
    monkeypatch.setattr(
        socket, "create_connection", lambda to, *a: connect(("127.0.0.1", to[1]), *a)
    )


@pytest.mark.parametrize("status", [301, 302, 303, 307, 308])
def test_no_redirect_is_followed(status):
    with (
        server(200) as (elsewhere, asked),
        server(status, [("Location", elsewhere)]) as (url, _),
    ):
        space = embedd.Space("a", url, token="secret")
        for call in (
            lambda: space.nodes(where={"attrs.public": True}),
            lambda: space.add_edges([(1, 2)], wait=False),
            space.export,
            lambda: embedd.spaces(url),
        ):
            with pytest.raises(embedd.Error, match=f"redirects to '{elsewhere}"):
                call()
        assert asked == []


@pytest.mark.usefixtures("all_hosts_are_loopback")
@pytest.mark.parametrize(
    "host",
    [
        *["127.0.0.1", "127.9.9.9", "127.1", "0.0.0.0", "[::1]", "[::ffff:127.0.0.1]"],
        *["localhost", "LOCALHOST.", "maps.localhost", socket.gethostname()],
    ],
)
def test_this_machine_is_never_reached_through_a_proxy(proxied, host):
    with server(200) as (url, asked):
        embedd.spaces(url.replace("127.0.0.1", host), token="secret")
    assert (asked, proxied) == (["/v1/spaces"], [])


@pytest.mark.usefixtures("all_hosts_are_loopback")
def test_another_machine_is(proxied):
    with server(200) as (url, asked):
        url = url.replace("127.0.0.1", "localhost.example")
        embedd.spaces(url)
    assert (asked, proxied) == ([], [url + "/v1/spaces"])


def test_the_daemon_answers_although_a_proxy_is_set(space, proxied):
    assert embedd.Space(space.name).status()["nodes"] == 0 and proxied == []


def test_a_token_may_end_with_a_line_break_and_is_never_quoted(space):
    token = os.environ.get("EMBEDD_TOKEN", "")
    assert embedd.Space(space.name, token=token + "\r\n").status()["nodes"] == 0
    with pytest.raises(ValueError) as raised:
        embedd.Space(space.name, token="sec\nret").status()
    assert "sec" not in str(raised.value)

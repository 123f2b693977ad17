"""These tests need a daemon at $EMBEDD_URL. TestThePythonClient in e2e starts one."""

import http.server
import os
import threading
import urllib.request
import uuid

import pytest

import embedd


@pytest.fixture
def space():
    if "EMBEDD_URL" not in os.environ:
        pytest.skip("set EMBEDD_URL to a daemon that the tests may write to")
    space = embedd.Space(uuid.uuid4().hex)
    space.configure(resolve={"auto": False})
    yield space
    space.drop()


@pytest.fixture
def lossy():
    """The URL of a proxy that passes on each request, and loses every other reply."""
    requests = []

    class Proxy(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            url = os.environ["EMBEDD_URL"] + self.path
            request = urllib.request.Request(url, body, dict(self.headers))
            with urllib.request.urlopen(request) as response:
                reply = response.read()
            requests.append(self.path)
            if len(requests) % 4 == 1:
                return
            self.send_response(502 if len(requests) % 4 == 3 else 200)
            self.end_headers()
            self.wfile.write(b"bad gateway" if len(requests) % 4 == 3 else reply)

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()

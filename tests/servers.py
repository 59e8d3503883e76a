"""Storage of our own for the tests: moto's S3 with faults put in, a plain HTTP server, and FTP."""

import contextlib
import functools
import logging
import sys
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from samples import free_port, is_listening, started, wait_until

SECRET = "a-secret-that-must-stay-out"


@contextlib.contextmanager
def serving(server):
    threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
    try:
        yield server
    finally:
        server.shutdown()
        server.server_close()


class MockS3(contextlib.ExitStack):
    """`meddle(method, path, environ)` sees each request first. It may sleep, or return (status, S3's error code)."""

    def __init__(self, host="127.0.0.1"):
        super().__init__()
        self.host, self.counting, self.working = host, threading.Lock(), threading.Lock()

    def __enter__(self):
        from moto.core import DEFAULT_ACCOUNT_ID
        from moto.moto_server.werkzeug_app import create_backend_app
        from moto.s3.models import s3_backends
        from werkzeug.serving import make_server

        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        self.app, self.backend = create_backend_app("s3"), s3_backends[DEFAULT_ACCOUNT_ID]["aws"]
        self.backend.create_bucket("bucket", "us-east-1")
        self.reset()
        port = self.enter_context(serving(make_server(self.host, 0, self.answer, threaded=True))).server_port
        self.environment = {
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": SECRET,
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_ENDPOINT_URL": f"http://{self.host}:{port}",
            "AWS_EC2_METADATA_DISABLED": "true",
            "NO_PROXY": self.host,
        }
        return self

    def reset(self):
        self.backend.get_bucket("bucket").keys.clear()
        self.meddle, self.is_counted = lambda *_: None, lambda *_: True
        self.requests, self.in_flight, self.most_in_flight = [], 0, 0

    def answer(self, environ, start_response):
        method, path = environ["REQUEST_METHOD"], environ["PATH_INFO"].removeprefix("/bucket").lstrip("/")
        with self.counting:
            self.requests.append((method, path))
            self.in_flight += self.is_counted(method, path)
            self.most_in_flight = max(self.most_in_flight, self.in_flight)
        try:
            fault = self.meddle(method, path, environ)
        finally:
            with self.counting:
                self.in_flight -= self.is_counted(method, path)
        if fault:
            return self.refuse(environ, start_response, *fault)
        # moto's conditional write is a look and then a write, which S3 does as one.
        with self.working:
            return list(self.app(environ, start_response))

    def refuse(self, unread, start_response, status, code):
        if unread:
            unread["wsgi.input"].read(int(unread.get("CONTENT_LENGTH") or 0))
        start_response(f"{status} Fault", [("Content-Type", "application/xml")])
        return [f"<Error><Code>{code}</Code><Message>{code}</Message></Error>".encode()]

    def put(self, key, content):
        self.backend.put_object("bucket", key, content)

    def upload(self, folder, prefix):
        for path in Path(folder).iterdir():
            self.put(f"{prefix}/{path.name}", path.read_bytes())

    def contents(self):
        return {name: key.value for name, key in self.backend.get_bucket("bucket").keys.items()}


class _Plain(SimpleHTTPRequestHandler):
    """Python's own server, which ignores ranges. The server's `faults` maps a path to the status that it gets."""

    def send_head(self):
        if status := self.server.faults.get(self.path):
            return self.send_error(status)
        return super().send_head()

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def http_server(folder):
    server = ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(_Plain, directory=str(Path(folder).absolute())))
    server.faults, server.url, server.handle_error = {}, f"http://127.0.0.1:{server.server_port}", lambda *_: None
    with serving(server):
        yield server


@contextlib.contextmanager
def ftp_server(folder):
    """Yields its URL."""
    port = free_port()
    with started([sys.executable, "-m", "pyftpdlib", "-i", "127.0.0.1", "-p", port, "-w", "-d", folder]):
        wait_until(lambda: is_listening(port))
        yield f"ftp://127.0.0.1:{port}"

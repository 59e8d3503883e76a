"""Inputs, store and outputs at gs://, on a small mock of the JSON API, against a local run.

python tests/gcs.py needs gcsfs and root. It runs in a network namespace with only loopback, so it cannot reach Google.
"""

import json
import os
import re
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import parse_qsl, unquote, urlsplit

import fsspec
import xxhash
from servers import serving

import graphon_dask as gd
from graphon_dask.store.storage.objects import objects_at

OBJECTS, WRITING = {}, threading.Lock()


def described(name):
    facts = {"size": str(len(OBJECTS[name])), "etag": xxhash.xxh64_hexdigest(OBJECTS[name])}
    return {"kind": "storage#object", "bucket": "bucket", "name": name, **facts}


def page(prefix="", delimiter="", maxResults=1000, pageToken="", **_):
    entries = set()
    for name in (name for name in OBJECTS if name.startswith(prefix)):
        first, found, _ = name[len(prefix) :].partition(delimiter or "\0")
        entries.add((prefix + first + found, bool(found)))
    rest = sorted(entry for entry in entries if entry[0] > pageToken)
    shown = rest[: min(int(maxResults), 1000)]
    listed = {"items": [described(name) for name, is_folder in shown if not is_folder]}
    listed |= {"kind": "storage#objects", "prefixes": [name for name, is_folder in shown if is_folder]}
    return listed | ({"nextPageToken": shown[-1][0]} if len(rest) > len(shown) else {})


class Api(BaseHTTPRequestHandler):
    def answer(self):
        url, body = urlsplit(self.path), self.rfile.read(int(self.headers.get("Content-Length") or 0))
        with WRITING:
            status, content = self.outcome(unquote(url.path.partition("/o/")[2]), dict(parse_qsl(url.query)), body)
        content = content if isinstance(content, bytes) else json.dumps(content).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    def outcome(self, name, query, body):
        if self.command == "POST":
            pattern = rb"--==0==\n[^\n]*\n\n([^\n]*)\n--==0==\n[^\n]*\n\n(.*)\n--==0==--"
            metadata, content = re.fullmatch(pattern, body, re.S).groups()
            name = json.loads(metadata)["name"]
            if query.get("ifGenerationMatch") == "0" and name in OBJECTS:
                return 412, {}
            OBJECTS[name] = content
            return 200, described(name)
        if not name:
            return 200, page(**query)
        if name not in OBJECTS:
            return 404, {}
        if self.command == "DELETE":
            return 200, OBJECTS.pop(name) and b""
        if query.get("alt") != "media":
            return 200, described(name)
        first, last = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers.get("Range", "bytes=0-")).groups()
        return 200, OBJECTS[name][int(first) : int(last) + 1 if last else None]

    do_GET = do_POST = do_DELETE = answer

    def log_message(self, *_):
        pass


def trial():
    gd.run("simulate", out="nets", graphons=["W1", "W4"], per_graphon=550, nodes=[20, 30])
    OBJECTS.update({str(path): path.read_bytes() for path in Path("nets").iterdir()} | {"nets/": b""})
    local = gd.run("cluster", "nets", store="s.zarr", k=2, out="clusters.csv")
    options = {"store": "gs://bucket/nets/s.zarr", "k": 2, "out": "gs://bucket/clusters.csv"}
    first, again = (gd.run("cluster", "gs://bucket/nets", **options) for _ in range(2))
    assert first == local
    assert first["graphs"] == 1100
    assert again["computed"] == 0
    assert again["graphs"] == 1100
    assert OBJECTS["clusters.csv"] == Path("clusters.csv").read_bytes()
    assert len(list(gd.read_graphs("gs://bucket/nets/W4-1?.edges"))) == 10
    claims = [objects_at("gs://bucket/other.zarr").claim("lock/owner", name) for name in (b"one", b"two")]
    assert claims == [b"one", b"one"]
    assert objects_at("gs://bucket/other.zarr").refuses_overwrite("lock/owner")
    print("1,100 files in two pages, a store among them and a table give the local results; the lease is conditional")


if __name__ == "__main__":
    if sys.argv[1:] != ["inside"]:
        os.execvp("unshare", ["unshare", "--net", sys.executable, os.path.abspath(__file__), "inside"])
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    ThreadingHTTPServer.request_queue_size = 128
    with TemporaryDirectory() as scratch, serving(ThreadingHTTPServer(("127.0.0.1", 0), Api)) as server:
        os.chdir(scratch)
        # gcsfs asks two questions at once, and hangs up on the slower.
        server.handle_error = lambda *_: None
        # Anonymous, so that gcsfs looks for no credentials, and without its gRPC calls, which the mock lacks.
        fsspec.config.conf["gs"] = {"token": "anon", "project": "test"}
        os.environ["STORAGE_EMULATOR_HOST"] = f"http://127.0.0.1:{server.server_port}"
        os.environ["GCSFS_EXPERIMENTAL_ZB_HNS_SUPPORT"] = "false"
        trial()

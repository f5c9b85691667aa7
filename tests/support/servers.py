"""Servers and processes for tests. All listen on loopback, and end with their block."""

import json
import re
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import uvicorn


def wait_for(condition, seconds=120, pause=0.05):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(pause)
    return found


def multipart(name, content):
    query = {"query": "mutation($f: Upload!) { uploadFile(file: $f) { id } }", "variables": {"f": None}}
    return {"data": {"operations": json.dumps(query), "map": '{"0": ["variables.f"]}'}, "files": {"0": (name, content)}}


@contextmanager
def served(app):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, timeout_graceful_shutdown=2))
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            wait_for(lambda: server.started)
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join(20)


@contextmanager
def receiver(statuses=()):
    """Yields its address and the requests that it gets. It answers with these statuses, and then with 204."""
    requests, answers = [], list(statuses)

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            requests.append((self.path, self.headers, self.rfile.read(int(self.headers.get("content-length", 0)))))
            self.send_response(answers.pop(0) if answers else 204)
            self.send_header("location", "/elsewhere")
            self.send_header("content-length", "0")
            self.end_headers()

        do_GET = do_HEAD = do_POST = answer

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", requests
        finally:
            server.shutdown()


@contextmanager
def process(*arguments, **options):
    child = subprocess.Popen([sys.executable, "-m", *map(str, arguments)], **{"stderr": subprocess.DEVNULL} | options)
    with child:
        try:
            yield child
        finally:
            child.kill()


@contextmanager
def serving(environment, *arguments, **options):
    """`cutset serve` in a process of its own. Yields that, and its address."""
    command = ("cutset", "serve", "--port", 0, *arguments)
    with process(*command, env=environment, stdout=subprocess.PIPE, text=True, **options) as server:
        yield server, re.search(r"(http://\S+)/graphql", server.stdout.readline())[1]

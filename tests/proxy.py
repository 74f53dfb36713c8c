"""A reverse proxy on loopback, in front of a service that a test has started."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx


@contextmanager
def proxying(url, under="", strips=False):
    """It passes on what is `under` a sub-path, and notes all else in `strays`. With a `fault` it is "silent", or passes
    each request on and then answers "502"."""
    over = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if server.fault == "silent":
                over.wait()
                return
            if not self.path.startswith(f"{under}/"):
                server.strays.append(self.path)
                self.send_error(404)
                return
            body = self.rfile.read(int(self.headers.get("content-length", 0)))
            target = url + (self.path.removeprefix(under) if strips else self.path)
            answer = upstream.send(
                httpx.Request(self.command, target, content=body, headers=dict(self.headers))
            )  # as it came, with no cookie added
            answer = httpx.Response(502, html="<h1>Bad gateway</h1>") if server.fault else answer
            self.send_response_only(answer.status_code)
            for name, value in answer.headers.multi_items():
                if name != "transfer-encoding":
                    self.send_header(name, value)
            self.end_headers()
            self.wfile.write(answer.content)

        do_POST = do_GET

    with (
        httpx.Client(
            trust_env=False, verify=False, timeout=90, limits=httpx.Limits(max_keepalive_connections=0)
        ) as upstream,
        ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server,
    ):
        server.fault, server.strays, server.url = None, [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server
        finally:
            over.set()
            server.shutdown()

"""A receiver of webhooks and a mail server, on loopback, that keep what they are sent."""

import threading
from contextlib import contextmanager
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

from tests.servers import wait_for

SENDER = "wearline@plant.example"


@contextmanager
def webhook_receiver():
    """It keeps headers and bodies in `received`, and gives the statuses in `answers` before it gives 204."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            length = int(self.headers["content-length"])
            if len(body := self.rfile.read(length)) < length:  # its sender was killed
                return
            server.received.append((dict(self.headers), body))
            self.send_response(server.answers.pop(0) if server.answers else 204)
            self.send_header("location", "/elsewhere")
            if server.retry_after:
                self.send_header("retry-after", server.retry_after)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.received, server.answers, server.retry_after = [], [], None
        server.url = f"http://127.0.0.1:{server.server_port}/hook"
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


class Inbox:
    def __init__(self, answer=None, stage="RCPT"):
        self.answers, self.mail = {stage: answer}, []
        self.before_answering = lambda: None

    async def handle_RCPT(self, server, session, envelope, address, options):
        envelope.rcpt_tos.append(address)
        return self.answers.get("RCPT") or "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.mail.append((envelope.rcpt_tos, message_from_bytes(envelope.content, policy=policy.default)))
        self.before_answering()
        return self.answers.get("DATA") or "250 OK"

    def of(self, address, count):
        def found():
            return [message for to, message in self.mail if to == [address]]

        wait_for(lambda: len(found()) >= count)
        return found()


@contextmanager
def mail_server(port, answer=None, stage="RCPT", **options):
    inbox = Inbox(answer, stage)
    controller = Controller(inbox, "127.0.0.1", port, server_hostname="localhost", ready_timeout=60, **options)
    controller.start()
    try:
        yield controller.handler
    finally:
        controller.stop()

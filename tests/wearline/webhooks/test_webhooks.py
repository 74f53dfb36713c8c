"""The address rule is tested on the check alone; deliveries go to a receiver started here."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from ipaddress import ip_network

import pytest
from standardwebhooks import Webhook

from tests.client import ok
from tests.servers import wait_for
from wearline.core.errors import Invalid
from wearline.webhooks.targets import check_address, check_url

NOT_PUBLIC = [
    *("127.0.0.1", "10.1.2.3", "172.16.0.1", "192.168.1.1", "169.254.1.1", "100.64.0.1", "0.0.0.0", "224.0.0.1"),
    *("::1", "::", "fe80::1", "fd00::1", "fec0::1", "::ffff:10.1.2.3", "64:ff9b::a01:203", "2002:a01:203::"),
]


@pytest.mark.parametrize("address", NOT_PUBLIC)
def test_an_address_that_is_not_public_is_refused(address):
    with pytest.raises(Invalid, match="WEARLINE_WEBHOOK_NETWORKS"):
        check_address(address, [])


@pytest.mark.parametrize("host", ["localhost", "api.localhost.", "127.1", "2130706433", "0x7f.1", "[::1]"])
def test_loopback_is_refused_however_it_is_spelt(host):
    with pytest.raises(Invalid, match="private or loopback"):
        check_url(f"http://{host}/hook", [])


@pytest.mark.parametrize(
    "url", ["file:///etc/hosts", "cmms.example.com", "http://", "http://a:b@example.com", "http://x:0x"]
)
def test_a_url_that_is_not_plain_http_is_refused(url):
    with pytest.raises(Invalid, match="https://host/path"):
        check_url(url, [])


def test_the_operator_allows_a_network_and_no_more():
    allowed = [ip_network("10.20.0.0/16")]
    assert check_url("https://10.20.3.4:8443/hook", allowed).port == 8443
    assert check_url("https://93.184.216.34/hook", []).host == "93.184.216.34"
    with pytest.raises(Invalid):
        check_url("https://10.21.3.4/hook", allowed)


@pytest.fixture
def receiver():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.received.append((dict(self.headers), self.rfile.read(int(self.headers["content-length"]))))
            self.send_response(server.answers.pop(0) if server.answers else 204)
            self.send_header("location", "/elsewhere")
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.received, server.answers = [], []
        server.url = f"http://127.0.0.1:{server.server_port}/hook"
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_message_is_signed_and_sent_again_until_it_is_taken(api, receiver):
    fleet = api.new_fleet()
    webhook = ok(api.post(f"{fleet}/webhooks", json={"url": receiver.url}), 201)
    receiver.answers = [307]  # a redirect is a failure, and is not followed
    job = api.succeeded(api.post(f"{fleet}/checks"))

    deliveries = f"{fleet}/webhooks/{webhook['id']}/deliveries"
    [delivery] = wait_for(lambda: [each for each in api.items(deliveries) if each["status"] == "delivered"])
    assert delivery["attempts"] == len(receiver.received) == 2
    for headers, body in receiver.received:
        message = Webhook(webhook["secret"]).verify(body, headers)
        assert headers["webhook-id"] == delivery["message_id"]
        assert (message["type"], message["data"]["id"], message["data"]["status"]) == (
            "job.ended",
            job["id"],
            "succeeded",
        )
    assert "secret" not in api.items(f"{fleet}/webhooks")[0]


def test_advice_is_sent_when_it_changes_and_only_then(api, receiver):
    fleet = api.advised_fleet()
    events = ["recommendation.changed", "decision.changed"]
    webhook = ok(api.post(f"{fleet}/webhooks", json={"url": receiver.url, "events": events}), 201)
    api.event(fleet, "A", "install", 0)
    for meter, reading in ((50, 1), (50, 1), (100, 40)):
        api.inspect(fleet, "A", meter, {"RF53H": reading, "RF54H": 1})

    assert len(api.items(f"{fleet}/webhooks/{webhook['id']}/deliveries")) == 5
    wait_for(lambda: len(receiver.received) == 5)
    messages = [Webhook(webhook["secret"]).verify(body, headers) for headers, body in receiver.received]
    assert [(message["type"], message["data"]["age"], message["data"]["decision"]) for message in messages] == [
        ("recommendation.changed", 0, "dont_replace"),
        ("decision.changed", 0, "dont_replace"),
        ("recommendation.changed", 50, "dont_replace"),
        ("recommendation.changed", 100, "replace"),
        ("decision.changed", 100, "replace"),
    ]
    ok(api.delete(f"{fleet}/webhooks/{webhook['id']}"), 204)

"""The address rule is tested on the check alone; deliveries go to a receiver started here."""

import re
import ssl
import subprocess
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from ipaddress import ip_network

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from tests.client import ok, refused
from tests.receivers import webhook_receiver
from tests.servers import require, self_signed, wait_for
from wearline.core.errors import Invalid
from wearline.webhooks.http import HttpChannel
from wearline.webhooks.tables import Delivery, Subscription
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
    with webhook_receiver() as server:
        yield server


@pytest.mark.on("production")  # whose own thread sends it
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


@pytest.mark.on("sqlite", "postgresql")
def test_advice_is_sent_when_it_changes_and_only_then(api, deployment, receiver):
    fleet = api.advised_fleet()
    events = ["recommendation.changed", "decision.changed"]
    webhook = ok(api.post(f"{fleet}/webhooks", json={"url": receiver.url, "events": events}), 201)
    api.event(fleet, "A", "install", 0)
    for meter, reading in ((50, 1), (50, 1), (100, 40)):
        api.inspect(fleet, "A", meter, {"RF53H": reading, "RF54H": 1})

    assert len(api.items(f"{fleet}/webhooks/{webhook['id']}/deliveries")) == 5
    deployment.wait_for(lambda: len(receiver.received) == 5)
    messages = [Webhook(webhook["secret"]).verify(body, headers) for headers, body in receiver.received]
    assert [(message["type"], message["data"]["age"], message["data"]["decision"]) for message in messages] == [
        ("recommendation.changed", 0, "dont_replace"),
        ("decision.changed", 0, "dont_replace"),
        ("recommendation.changed", 50, "dont_replace"),
        ("recommendation.changed", 100, "replace"),
        ("decision.changed", 100, "replace"),
    ]
    ok(api.delete(f"{fleet}/webhooks/{webhook['id']}"), 204)


def subscribed(api, receiver):
    """A new fleet's path, its webhook's path, and that webhook's secret."""
    fleet = api.new_fleet()
    webhook = ok(api.post(f"{fleet}/webhooks", json={"url": receiver.url}), 201)
    return fleet, f"{fleet}/webhooks/{webhook['id']}", webhook["secret"]


@pytest.mark.on("sqlite", "postgresql")
def test_a_receiver_can_hold_its_messages_back_and_end_them(api, deployment, receiver):
    fleet, webhook, _ = subscribed(api, receiver)
    receiver.answers, receiver.retry_after = [429, 410], "3600"

    def outcomes():
        return [(each["status"], each["attempts"]) for each in api.items(f"{webhook}/deliveries")]

    api.succeeded(api.post(f"{fleet}/checks"))
    deployment.wait_for(lambda: api.items(f"{webhook}/deliveries")[0]["last_error"])
    api.succeeded(api.post(f"{fleet}/checks"))
    other, its_webhook, _ = subscribed(api, receiver)  # its message shows that the sender has been round since
    receiver.answers.insert(0, 204)
    api.succeeded(api.post(f"{other}/checks"))
    deployment.wait_for(lambda: api.items(f"{its_webhook}/deliveries")[0]["status"] == "delivered")
    assert outcomes() == [("pending", 0), ("pending", 1)]
    [held] = api.items(f"{fleet}/webhooks")
    assert timedelta(0) < datetime.fromisoformat(held["hold_ends_at"]) - datetime.now(UTC) <= timedelta(hours=1)
    assert "End the wait" in api.get(f"{fleet.removeprefix('/v1')}/webhooks").text

    assert ok(api.patch(webhook, json={"enabled": True}))["hold_ends_at"] is None
    [gone] = deployment.wait_for(lambda: [each for each in api.items(f"{fleet}/webhooks") if not each["enabled"]])
    api.succeeded(api.post(f"{fleet}/checks"))
    assert (gone["disabled_reason"], outcomes()) == ("The receiver answered 410.", [("failed", 1), ("failed", 1)])
    assert "Disabled" in api.get(f"{fleet.removeprefix('/v1')}/webhooks").text

    assert "Disabled" not in api.post(f"{webhook.removeprefix('/v1')}/enable", follow_redirects=True).text
    api.succeeded(api.post(f"{fleet}/checks"))
    deployment.wait_for(lambda: outcomes()[0] == ("delivered", 1))
    assert ok(api.patch(webhook, json={"enabled": False}))["disabled_reason"] == "An admin disabled it."


def test_former_secrets_sign_too_until_their_overlap_ends(api, deployment, receiver):
    fleet, webhook, first = subscribed(api, receiver)
    secrets = [first, ok(api.post(f"{webhook}/secret"))["secret"]]
    page = api.post(f"{webhook.removeprefix('/v1')}/secret", data={"overlap_hours": "168"})
    secrets.append(re.search(r"whsec_[^<]+", page.text)[0])

    def verifying():
        receiver.received.clear()
        api.succeeded(api.post(f"{fleet}/checks"))
        [(headers, body)] = deployment.wait_for(lambda: receiver.received)
        for secret in secrets:
            try:
                yield bool(Webhook(secret).verify(body, headers))
            except WebhookVerificationError:
                yield False

    assert list(verifying()) == [True, True, True]
    assert api.items(f"{fleet}/webhooks")[0]["overlap_ends_at"]
    secrets.append(ok(api.post(f"{webhook}/secret", json={"overlap_hours": 1e-9}))["secret"])
    assert list(verifying()) == [False, False, False, True]
    for _ in range(10):
        ok(api.post(f"{webhook}/secret"))
    assert "10 former secrets" in refused(api.post(f"{webhook}/secret"), 409)
    assert ok(api.post(f"{webhook}/secret", json={"overlap_hours": 0}))["overlap_ends_at"] is None


def send(url, channel=None):
    webhook = Subscription(url=url, secret="whsec_c2VjcmV0", former_secrets={})
    channel = channel or HttpChannel([ip_network("127.0.0.1")])
    return channel.send(webhook, Delivery(message_id="msg_1", body="{}", attempts=3))


def test_waits_are_varied_and_retry_after_is_read_in_both_its_forms(receiver):
    in_an_hour = format_datetime(datetime.now(UTC) + timedelta(hours=1), usegmt=True)
    holds = {"120": 120, "9" * 400: 86_400, "soon": 0, "-5": 0, "Sun Nov  6 08:49:37 1994": 0}
    channel, waits = HttpChannel([ip_network("127.0.0.1")]), set()
    for header, hold in (holds | {in_an_hour: pytest.approx(3600, abs=300)}).items():
        receiver.answers, receiver.retry_after = [503], header
        failure = send(receiver.url, channel)
        assert (failure.hold, 48 <= failure.retry_after <= 72) == (hold, True)
        waits.add(failure.retry_after)
    assert len(waits) == 6


def test_the_systems_certificates_are_trusted(receiver, tmp_path, monkeypatch):
    """OpenSSL finds the system's through these two variables. httpx alone would stop at the first."""
    (store := tmp_path / "store").mkdir()
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(*self_signed(store))
    receiver.socket = context.wrap_socket(receiver.socket, server_side=True)
    url = receiver.url.replace("http:", "https:")
    monkeypatch.setenv("SSL_CERT_FILE", str(self_signed(tmp_path)[0]))
    monkeypatch.setenv("SSL_CERT_DIR", str(store))
    assert "CERTIFICATE_VERIFY_FAILED" in send(url).cause
    subprocess.run([require("openssl"), "rehash", store], check=True, capture_output=True)
    assert send(url) is None

"""E-mail, to a real SMTP server on loopback."""

import ssl
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import datetime, timedelta

import pytest
from aiosmtpd.smtp import AuthResult
from pydantic import ValidationError
from sqlalchemy import select

from tests.client import PUMP_COSTS, PUMP_PARAMETERS, Client, ok, refused
from tests.in_process import InProcess
from tests.receivers import SENDER, mail_server
from tests.servers import free_port, self_signed
from wearline.advice.alerts import is_newly_due
from wearline.core.fields import utc_now
from wearline.core.settings import Settings
from wearline.db.schema import migrate
from wearline.db.sql import to_json
from wearline.planning.digests import next_digest, queue_digests
from wearline.records.tables import Fleet
from wearline.webhooks.recipients import add_recipient, remove_recipient
from wearline.webhooks.schemas import RecipientIn
from wearline.webhooks.smtp import send_mail
from wearline.webhooks.tables import Delivery, Subscription

HIGH = {"RF53H": 40, "RF54H": 1}


def send(port, subject="Replace A", days_old=0, **settings):
    settings = {"smtp_host": "127.0.0.1", "smtp_port": port, "smtp_security": "none", "mail_from": SENDER} | settings
    body = to_json({"data": {"subject": subject, "text": f"{subject}\n.\nmore", "path": "/"}})
    delivery = Delivery(message_id="msg_1", body=body, attempts=5000, created_at=utc_now() - timedelta(days_old))
    return send_mail(Settings(**settings), Subscription(url="mailto:a@plant.example"), delivery)


@contextmanager
def mailing(folder, port):
    """A service whose mail server is at this port, and a client of it."""
    settings = {"smtp_host": "127.0.0.1", "smtp_port": port, "smtp_security": "none", "mail_from": SENDER}
    with InProcess(folder, public_url="https://plant.example", **settings) as service, Client(service.url) as api:
        yield service, api


@pytest.mark.slow
def test_a_new_replace_is_mailed_once_though_both_servers_were_down(tmp_path):
    with mailing(tmp_path, port := free_port()) as (service, api):
        fleet = api.advised_fleet(name="Mühle")
        recipient = ok(api.post(f"{fleet}/recipients", json={"address": "p@plant.example", "digest": None}), 201)
        api.event(fleet, "A", "install", 0)
        reasons = [api.inspect(fleet, "A", meter, HIGH)["recommendation"]["reason"] for meter in (100, 110)]
        deliveries = f"{fleet}/recipients/{recipient['id']}/deliveries"
        [waiting] = service.wait_for(lambda: [each for each in api.items(deliveries) if each["last_error"]])
        assert waiting["status"] == "pending"

    with mailing(tmp_path, port) as (service, api), mail_server(port) as inbox:
        [(to, message)] = service.wait_for(lambda: inbox.mail)
        assert to == ["p@plant.example"]
        assert message["subject"] == "Replace A (Mühle)"
        assert waiting["message_id"] in message["message-id"]
        assert reasons[0] in message.get_content()
        assert f"https://plant.example{fleet.removeprefix('/v1')}" in message.get_content()

        api.load(fleet, "events", "asset,meter,event\nB,0,install\nC,0,install\n")
        api.load(fleet, "inspections", "asset,meter,RF53H,RF54H\nB,100,40,1\nC,100,40,1\n")
        service.wait_for(lambda: [each["status"] for each in api.items(deliveries)] == ["delivered"] * 2)
        assert inbox.of("p@plant.example", 2)[1]["subject"] == "Replace 2 assets (Mühle)"
        assert api.items(f"{fleet}/webhooks") == []
        refused(api.delete(f"{fleet}/webhooks/{recipient['id']}"), 404)
        ok(api.delete(f"{fleet}/recipients/{recipient['id']}"), 204)


@pytest.fixture
def mailed(tmp_path):
    """A client, and a function that gives the first message to an address."""
    with mail_server(port := free_port()) as inbox, mailing(tmp_path, port) as (service, api):

        def first_to(address):
            service.wait_for(lambda: inbox.mail)
            [message] = inbox.of(address, 1)
            return message

        yield api, first_to


@pytest.mark.slow
def test_the_digest_lists_the_work_of_its_own_fleets(mailed):
    api, first_to = mailed
    fleet, other = api.advised_fleet(), api.advised_fleet()
    for each, tag in (fleet, "due"), (fleet, "in hand"), (other, "elsewhere"):
        api.event(each, tag, "install", 0)
        api.inspect(each, tag, 100, HIGH)
    ok(api.post(f"{fleet}/actions", json={"asset": "in hand", "status": "ordered", "work_order": "WO-17"}))
    form = {"address": "d@plant.example", "digest": "weekly"}
    page = api.post(f"{fleet.removeprefix('/v1')}/mail", data=form, follow_redirects=True)
    assert "d@plant.example" in page.text
    digest = first_to("d@plant.example")
    text = digest.get_content()
    assert "2 to replace (1 ordered)" in digest["subject"]
    assert text.index("- due (") < text.index("Ordered: 1") < text.index("work order WO-17")
    assert "elsewhere" not in text
    assert "already" in refused(api.post(f"{fleet}/recipients", json={"address": "D@plant.example"}), 409)
    for address in "a@b.example, c@d.example", "a@b.example\nBcc: c@d.example", "Ann <a@b.example>", "nobody":
        assert "one e-mail address" in refused(api.post(f"{fleet}/recipients", json={"address": address}))


@pytest.mark.slow
def test_the_digest_marks_a_high_risk_that_has_no_date(mailed):
    api, first_to = mailed
    fleet = api.new_fleet()
    api.activate(fleet, api.policy(api.model(fleet, {"parameters": PUMP_PARAMETERS}), PUMP_COSTS | {"rule": "age"}))
    api.event(fleet, "risky", "install", 0)
    api.inspect(fleet, "risky", 140, HIGH)
    ok(api.post(f"{fleet}/recipients", json={"address": "r@plant.example", "digest": "daily"}))
    digest = first_to("r@plant.example")
    assert "1 coming up" in digest["subject"]
    assert "HIGH RISK" in digest.get_content()


def test_without_settings_there_is_no_mail(api):
    answer = api.post(f"{api.new_fleet()}/recipients", json={"address": "p@plant.example"})
    assert "WEARLINE_SMTP_HOST" in refused(answer, 409)


@pytest.mark.parametrize(
    "subject",
    ["A\r\nBcc: b@plant.example", "=?utf-8?q?A=0ABcc:_b@plant.example?=", "A\u2028B\x85C", "泵 " * 90, "x" * 200],
)
def test_a_subject_stays_text(subject):
    with mail_server(port := free_port()) as inbox:
        assert send(port, subject) is None
    [(to, message)] = inbox.mail
    assert (to, message["bcc"]) == (["a@plant.example"], None)
    assert message["subject"].strip() == " ".join(subject.split())
    assert message.get_content().splitlines()[-2:] == [".", "more"]


@pytest.mark.parametrize("stage", ["RCPT", "DATA"])
@pytest.mark.parametrize(
    ("answer", "wait"),
    [
        ("451 4.3.0 Later", 300),
        ("554 5.7.1 Relay denied", 300),
        ("550 relay not permitted", 300),
        ("553 5.1.8 Sender's domain unknown", 300),
        ("550 Requested action not taken: mailbox unavailable", None),
        ("550 5.0.0 Unknown user", None),
        ("550 5.1.1 No such user", None),
        ("554 5.6.0 Malformed message", None),
    ],
)
def test_only_an_address_or_content_that_is_refused_for_good_is_given_up(answer, wait, stage):
    with mail_server(port := free_port(), answer, stage):
        failure = send(port)
    assert (answer[4:] in failure.cause, failure.retry_after) == (True, wait)


@pytest.mark.parametrize(("answer", "wait"), [("451 4.3.0 Later", 300), ("550 relay not permitted", None)])
def test_no_permanent_refusal_is_tried_for_more_than_five_days(answer, wait):
    with mail_server(port := free_port(), answer):
        assert [send(port, days_old=days).retry_after for days in (4.9, 5.1)] == [300, wait]


@pytest.mark.filterwarnings("ignore:Session.login_data")
@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_it_signs_in_only_to_a_server_that_it_trusts(security, tmp_path, monkeypatch):
    (certificate, key), port = self_signed(tmp_path), free_port()
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(certificate, key)
    options = (
        {"tls_context": context} if security == "starttls" else {"ssl_context": context, "auth_require_tls": False}
    )
    options["authenticator"] = lambda *given: AuthResult(success=given[-1].password == b"right", handled=False)
    account = {"smtp_security": security, "smtp_user": "wearline"}
    with mail_server(port, **options) as inbox:
        assert "CERTIFICATE_VERIFY_FAILED" in send(port, **account, smtp_password="right").cause
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert send(port, **account, smtp_password="wrong").retry_after == 300
        assert send(port, **account, smtp_password="right") is None
    assert len(inbox.mail) == 1


def test_settings_that_cannot_work_are_refused():
    with pytest.raises(ValidationError, match="WEARLINE_MAIL_FROM"):
        Settings(smtp_host="127.0.0.1")
    with pytest.raises(ValidationError, match="in the clear"):
        Settings(smtp_user="a", smtp_password="b", smtp_security="none")


def test_a_second_part_and_a_second_life_are_new_calls():
    seal, shaft = ({"component": name, "decision": "replace", "age": 90} for name in ("seal", "shaft"))
    assert is_newly_due({"parts": [seal, shaft | {"decision": "dont_replace"}]}, {"parts": [seal, shaft]})
    assert is_newly_due(seal, seal | {"age": 20})
    assert not is_newly_due({"parts": [seal, shaft]}, {"parts": [shaft | {"age": 95}, seal | {"age": 95}]})


def test_the_next_digest_is_at_its_hour():
    monday = datetime(2027, 2, 1, 6)
    assert next_digest(monday.replace(hour=5), 6, on_mondays=True) == monday
    assert [next_digest(monday, 6, each).day for each in (False, True)] == [2, 8]


def test_an_address_gets_one_digest_however_many_fleets_and_servers(database):
    migrate(database)
    with database.write() as session:
        for name in "fans", "pumps":
            session.add(fleet := Fleet(name=name, age_unit="days", clock="meter", measurements=[]))
            session.flush()
            settings = Settings(smtp_host="127.0.0.1", mail_from=SENDER)
            add_recipient(session, settings, fleet.id, RecipientIn(address="p@plant.example"))
    with ThreadPoolExecutor(3) as servers:
        list(servers.map(queue_digests, [database] * 4))
    with database.read() as session:
        [body] = session.scalars(select(Delivery.body))
    assert "Fleets: fans, pumps" in body

    with database.write() as session:
        first = session.scalars(select(Subscription).order_by(Subscription.id)).first()
        remove_recipient(session, first.fleet_id, first.id)
    queue_digests(database)
    with database.read() as session:
        [body] = session.scalars(select(Delivery.body))
    assert "Fleets: pumps" in body

"""Hands a message to the operator's mail server."""

import re
import smtplib
import ssl
from contextlib import closing, suppress
from datetime import UTC, timedelta
from email.charset import QP, Charset
from email.header import Header
from email.message import Message
from email.utils import format_datetime, formataddr
from urllib.parse import urljoin

import orjson

from wearline.core.fields import utc_now
from wearline.core.settings import Settings
from wearline.webhooks.channel import TIMEOUT_SECONDS, Failure
from wearline.webhooks.schemas import Mail
from wearline.webhooks.tables import Delivery, Subscription

_LONGEST_WAIT_SECONDS = 300
_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_SUBJECT_LENGTH = 200
# Enhanced statuses that blame the recipient's address (5.1.x but the sender's, and 5.2.1), or the message's size or
# content.
_FOR_GOOD = re.compile(r"5\.(1\.(1|2|3|6|10)|2\.[13]|3\.4|6\.\d+)\b")
_ENHANCED_STATUS = re.compile(r"5\.[1-9]\.\d")  # 5.0.0 says nothing
# Servers with no enhanced statuses give 550 for these too, which the operator can mend.
_ABOUT_THE_SENDER = re.compile(r"relay|authenticat|authori[sz]|sender", re.IGNORECASE)
_PATIENCE = timedelta(days=5)  # as RFC 5321, 4.5.4.1, asks of a mail server
_UTF8 = Charset("utf-8")
_UTF8.body_encoding = QP


def send_mail(settings: Settings, subscription: Subscription, delivery: Delivery) -> Failure | None:
    """A message is given up at once when the server refuses its recipient or its content for good. Another permanent
    refusal, such as of a password or of relaying, leaves the operator five days to mend it. An outage is waited out."""
    wait = min(2 ** min(delivery.attempts, 20), _LONGEST_WAIT_SECONDS)
    try:
        _hand_over(settings, subscription.address, compose(settings, subscription.address, delivery))
    except smtplib.SMTPRecipientsRefused as error:
        [(code, said)] = error.recipients.values()
        return _refusal(delivery, code, said, wait, of_this_message=True)
    except smtplib.SMTPResponseException as error:
        after_data = isinstance(error, smtplib.SMTPDataError)
        return _refusal(delivery, error.smtp_code, error.smtp_error, wait, of_this_message=after_data)
    except (OSError, UnicodeError) as error:
        return Failure(f"The mail server cannot be used: {str(error) or type(error).__name__}", wait)
    return None


def _hand_over(settings: Settings, address: str, message: Message) -> None:
    host, port = settings.smtp_host or "", settings.smtp_port or _PORTS[settings.smtp_security]
    server = (
        smtplib.SMTP_SSL(host, port, timeout=TIMEOUT_SECONDS, context=ssl.create_default_context())
        if settings.smtp_security == "tls"
        else smtplib.SMTP(host, port, timeout=TIMEOUT_SECONDS)
    )
    with closing(server):
        if settings.smtp_security == "starttls":
            server.starttls(context=ssl.create_default_context())
        if settings.smtp_user and settings.smtp_password:
            server.login(settings.smtp_user, settings.smtp_password.get_secret_value())
        server.send_message(message, settings.mail_from, [address])
        with suppress(OSError):  # it has been taken, and must not be sent again for want of a goodbye
            server.quit()


def compose(settings: Settings, address: str, delivery: Delivery) -> Message:
    """Every attempt has the same Message-ID and date, by which mail programs drop a repeat."""
    mail, sender = Mail(**orjson.loads(delivery.body)["data"]), settings.mail_from or ""
    message = Message()
    message["From"], message["To"] = formataddr(("Wearline", sender)), address
    message["Subject"] = _as_header(mail.subject)  # type: ignore[assignment]  # a plain Message does take a Header
    message["Date"] = format_datetime(delivery.created_at.replace(tzinfo=UTC))
    message["Message-ID"] = f"<{delivery.message_id}@{sender.rpartition('@')[2]}>"
    message["Auto-Submitted"] = "auto-generated"
    link = f"\n{urljoin(str(settings.public_url), settings.root_path + mail.path)}\n" if settings.public_url else ""
    message.set_payload(f"{mail.text}\n{link}", _UTF8)
    return message


def _as_header(text: str) -> Header:
    """On one line. Text that looks like an encoded word is itself encoded, or a reader would decode it."""
    text = " ".join(text.split())
    if len(text) > _SUBJECT_LENGTH:
        text = f"{text[: _SUBJECT_LENGTH - 1]}…"
    is_plain = text.isascii() and text.isprintable() and "=?" not in text
    return Header(text, "us-ascii" if is_plain else "utf-8", header_name="Subject")


def _refusal(delivery: Delivery, code: int, said: bytes | str, wait: float, *, of_this_message: bool) -> Failure:
    text = said.decode(errors="replace") if isinstance(said, bytes) else said
    text = " ".join(text.replace("\0", " ").split())
    is_hopeless = of_this_message and _blames_the_message(code, text)
    gives_up = code >= 500 and (is_hopeless or utc_now() - delivery.created_at > _PATIENCE)
    return Failure(f"The mail server answered {code}: {text[:300]}", None if gives_up else wait)


def _blames_the_message(code: int, text: str) -> bool:
    if _ENHANCED_STATUS.match(text):
        return _FOR_GOOD.match(text) is not None
    return 550 <= code <= 553 and not _ABOUT_THE_SENDER.search(text)

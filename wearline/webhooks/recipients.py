"""Who gets a fleet's e-mail, and what became of it."""

from sqlalchemy import ColumnElement, Select, select, update
from sqlalchemy.orm import Session

from wearline.core import limits
from wearline.core.errors import Conflict, NotFound
from wearline.core.fields import utc_now
from wearline.core.paging import Page, Paging, page_of
from wearline.core.settings import Settings
from wearline.webhooks.schemas import MailOut, RecipientIn, RecipientOut
from wearline.webhooks.tables import MAILTO, Delivery, Subscription

DIGESTS = {"daily": "digest.daily", "weekly": "digest.weekly"}


def add_recipient(session: Session, settings: Settings, fleet_id: int, new: RecipientIn) -> RecipientOut:
    """The first digest is due at once, which also shows that mail arrives."""
    if not settings.smtp_host:
        raise Conflict(
            "mail_not_set_up", "No mail server is set. The operator sets WEARLINE_SMTP_HOST and WEARLINE_MAIL_FROM."
        )
    others = session.scalars(_of_fleet(fleet_id)).all()
    if any(each.address.lower() == new.address.lower() for each in others):
        raise Conflict("recipient_exists", f"{new.address} already gets this fleet's mail. Remove it to change what.")
    if len(others) >= limits.RECIPIENTS:
        raise Conflict("too_many_recipients", f"A fleet can have {limits.RECIPIENTS} recipients. Use a mailing list.")
    recipient = Subscription(
        fleet_id=fleet_id,
        channel="mail",
        url=MAILTO + new.address,
        events=["replace.new"] * new.at_once + ([DIGESTS[new.digest]] if new.digest else []),
        secret="",
        digest_due=utc_now() if new.digest else None,
    )
    session.add(recipient)
    session.flush()
    return _view(recipient)


def list_recipients(session: Session, fleet_id: int, paging: Paging) -> Page[RecipientOut]:
    return page_of(session, _of_fleet(fleet_id), [Subscription.id], paging, lambda row: _view(row[0]))


def remove_recipient(session: Session, fleet_id: int, recipient_id: int) -> None:
    recipient = _find(session, fleet_id, recipient_id)
    pass_on_digests(session, Subscription.id == recipient.id)
    session.delete(recipient)


def pass_on_digests(session: Session, leaving: ColumnElement[bool]) -> None:
    """Call this before removing subscriptions. A digest of several fleets waits under just one of them, and goes with
    it, so the address's other fleets fall due for a new one."""
    waiting = select(Subscription.url, Delivery.event).join(Delivery).where(leaving, Delivery.status == "pending")
    for url, topic in session.execute(waiting.where(Delivery.event.in_(DIGESTS.values())).distinct()).all():
        others = session.scalars(select(Subscription).where(Subscription.url == url, ~leaving))
        ids = [each.id for each in others if topic in each.events]
        session.execute(update(Subscription).where(Subscription.id.in_(ids)).values(digest_due=utc_now()))


def list_mail(session: Session, fleet_id: int, recipient_id: int, paging: Paging) -> Page[MailOut]:
    query = select(Delivery).where(Delivery.webhook_id == _find(session, fleet_id, recipient_id).id)
    return page_of(session, query, [Delivery.id], paging, lambda row: MailOut.model_validate(row[0]), descending=True)


def _of_fleet(fleet_id: int) -> Select[Subscription]:
    return select(Subscription).where(Subscription.fleet_id == fleet_id, Subscription.channel == "mail")


def _find(session: Session, fleet_id: int, recipient_id: int) -> Subscription:
    recipient = session.scalar(_of_fleet(fleet_id).where(Subscription.id == recipient_id))
    if recipient is None:
        raise NotFound("unknown_recipient", f"The fleet has no recipient {recipient_id}.")
    return recipient


def _view(recipient: Subscription) -> RecipientOut:
    digest = next((name for name, topic in DIGESTS.items() if topic in recipient.events), None)
    about = {"id": recipient.id, "address": recipient.address, "created_at": recipient.created_at}
    return RecipientOut.model_validate(about | {"at_once": "replace.new" in recipient.events, "digest": digest})

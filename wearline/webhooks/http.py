"""Posts a message to a webhook, signed by the Standard Webhooks scheme."""

import random
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cached_property

import httpx
import standardwebhooks

from wearline.core.errors import Refusal
from wearline.webhooks.channel import TIMEOUT_SECONDS, Failure
from wearline.webhooks.tables import Delivery, Subscription
from wearline.webhooks.targets import Networks, addresses_of

_RETRY_SECONDS = (2, 10, 60, 300, 1800, 2 * 3600, 5 * 3600, 10 * 3600, 24 * 3600)
# Each wait is varied by this share, so that messages that failed together do not return together.
_JITTER = 0.2
_LONGEST_HOLD_SECONDS = 24 * 3600


class HttpChannel:
    def __init__(self, allowed: Networks) -> None:
        self._allowed = allowed

    @cached_property
    def _client(self) -> httpx.Client:
        trusted = httpx.create_ssl_context()  # certifi's authorities, since a Python may come with no others
        trusted.load_default_certs()  # and the system's, among which a plant keeps its own
        # No proxy and no redirects: either would reach an address that was not checked. No kept connections:
        # they are pooled by address, and a certificate was checked for one name only.
        return httpx.Client(
            timeout=TIMEOUT_SECONDS,
            trust_env=False,
            verify=trusted,
            limits=httpx.Limits(max_keepalive_connections=0),
        )

    def send(self, subscription: Subscription, delivery: Delivery) -> Failure | None:
        url, now = httpx.URL(subscription.url), datetime.now(UTC)
        signers = map(standardwebhooks.Webhook, (subscription.secret, *subscription.overlapping_secrets))
        headers = {
            "host": url.netloc.decode(),
            "content-type": "application/json",
            "user-agent": "Wearline",
            "webhook-id": delivery.message_id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": " ".join(each.sign(delivery.message_id, now, delivery.body) for each in signers),
        }
        wait = _wait_after(delivery.attempts)
        try:
            answer = self._post(url, headers, delivery.body)
        except (Refusal, httpx.HTTPError, OSError, UnicodeError) as error:
            return Failure(str(error) or type(error).__name__, wait)
        if answer.is_success:
            return None
        cause = f"The receiver answered {answer.status_code}."
        if answer.status_code == httpx.codes.GONE:
            return Failure(cause, None, is_gone=True)
        return Failure(cause, wait, hold=_seconds_asked(answer.headers.get("retry-after", "")))

    def _post(self, url: httpx.URL, headers: dict[str, str], body: str) -> httpx.Response:
        addresses = addresses_of(url, self._allowed)
        name = {"sni_hostname": url.raw_host.decode()}
        while True:
            target = url.copy_with(host=addresses.pop(0))
            try:  # streamed, so that the answer's body is never read
                with self._client.stream("POST", target, headers=headers, content=body, extensions=name) as response:
                    return response
            except (httpx.ConnectError, httpx.ConnectTimeout):
                if not addresses:
                    raise


def _wait_after(attempts: int) -> float | None:
    if attempts > len(_RETRY_SECONDS):
        return None
    return _RETRY_SECONDS[attempts - 1] * random.uniform(1 - _JITTER, 1 + _JITTER)


def _seconds_asked(retry_after: str) -> float:
    """What a Retry-After header asks for, in seconds or as a date (RFC 9110). An unreadable one asks for nothing."""
    try:
        if retry_after.isdecimal():
            seconds = float(retry_after)
        else:
            date = parsedate_to_datetime(retry_after)
            seconds = (date.replace(tzinfo=date.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
    except (ValueError, OverflowError):
        return 0.0
    return min(max(seconds, 0.0), _LONGEST_HOLD_SECONDS)

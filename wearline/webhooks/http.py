"""Posts a message to a webhook, signed by the Standard Webhooks scheme."""

from datetime import UTC, datetime
from functools import cached_property

import httpx
import standardwebhooks

from wearline.core.errors import Refusal
from wearline.webhooks.channel import RETRY_AFTER_SECONDS, TIMEOUT_SECONDS, Failure
from wearline.webhooks.tables import Delivery, Subscription
from wearline.webhooks.targets import Networks, addresses_of


class HttpChannel:
    def __init__(self, allowed: Networks) -> None:
        self._allowed = allowed

    @cached_property
    def _client(self) -> httpx.Client:
        # No proxy and no redirects: either would reach an address that was not checked. No kept connections:
        # they are pooled by address, and a certificate was checked for one name only.
        return httpx.Client(
            timeout=TIMEOUT_SECONDS,
            trust_env=False,
            verify=httpx.create_ssl_context(),
            limits=httpx.Limits(max_keepalive_connections=0),
        )

    def send(self, subscription: Subscription, delivery: Delivery) -> Failure | None:
        url, now, signer = httpx.URL(subscription.url), datetime.now(UTC), standardwebhooks.Webhook(subscription.secret)
        headers = {
            "host": url.netloc.decode(),
            "content-type": "application/json",
            "user-agent": "Wearline",
            "webhook-id": delivery.message_id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": signer.sign(delivery.message_id, now, delivery.body),
        }
        wait = RETRY_AFTER_SECONDS[delivery.attempts - 1] if delivery.attempts <= len(RETRY_AFTER_SECONDS) else None
        try:
            status = self._post(url, headers, delivery.body)
        except (Refusal, httpx.HTTPError, OSError, UnicodeError) as error:
            return Failure(str(error) or type(error).__name__, wait)
        return None if 200 <= status < 300 else Failure(f"The receiver answered {status}.", wait)

    def _post(self, url: httpx.URL, headers: dict[str, str], body: str) -> int:
        addresses = addresses_of(url, self._allowed)
        name = {"sni_hostname": url.raw_host.decode()}
        while True:
            target = url.copy_with(host=addresses.pop(0))
            try:  # streamed, so that the answer's body is never read
                with self._client.stream("POST", target, headers=headers, content=body, extensions=name) as response:
                    return response.status_code
            except (httpx.ConnectError, httpx.ConnectTimeout):
                if not addresses:
                    raise

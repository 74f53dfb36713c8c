"""Sending a model file to a server."""

from typing import Any
from urllib.parse import quote

import httpx

from wearline.core.errors import HTTP_STATUSES, Refusal

_BY_STATUS = {status: refusal for refusal, status in HTTP_STATUSES.items()}


def post_model(content: bytes, url: str, key: str, fleet: str | int) -> Any:
    address = f"{url.rstrip('/').removesuffix('/v1')}/v1/fleets/{quote(str(fleet), safe='')}/model-files"
    try:
        response = httpx.post(address, content=content, headers={"Authorization": f"Bearer {key.strip()}"}, timeout=120)
        answer = response.json()
        if response.is_success:
            return answer
        raise _BY_STATUS.get(response.status_code, Refusal)(answer["code"], answer["detail"], answer["errors"])
    except (httpx.HTTPError, httpx.InvalidURL, ValueError, KeyError, TypeError) as error:
        raise Refusal("no_server", f"No Wearline server answered at {url}: {error}") from None

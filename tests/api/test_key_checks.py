import asyncio
import threading

from api import key_checks
from wearline.core.errors import Unauthenticated


def test_requests_share_a_look_up_but_never_one_that_began_before_them(monkeypatch):
    began, may_end, looked_up = threading.Event(), threading.Event(), []

    def authenticate(database, secret):
        looked_up.append(secret)
        if may_end.is_set():
            raise Unauthenticated("invalid_key", "It was revoked.")
        began.set()
        may_end.wait(60)
        return "its holder"

    async def requests():
        checker = key_checks.KeyChecker(None)
        first = asyncio.create_task(checker.caller_of("key"))
        await asyncio.to_thread(began.wait, 60)
        later = [asyncio.create_task(checker.caller_of("key")) for _ in range(5)]
        await asyncio.sleep(0)
        may_end.set()
        return await asyncio.gather(first, *later, return_exceptions=True)

    monkeypatch.setattr(key_checks, "authenticate", authenticate)
    first, *later = asyncio.run(requests())
    assert first == "its holder"
    assert all(isinstance(each, Unauthenticated) for each in later)
    assert looked_up == ["key", "key"]

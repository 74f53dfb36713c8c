"""A tour of the real service with the pumps, which calls every operation. Its exchanges are the examples in /docs.

    python -m tests.api.tour [OPERATION ...]

This records the examples that are missing or no longer fit their schemas, and those of the operations named.
To record them all afresh, empty api/description/examples.jsonl first.
"""

import json
import re
import sys
from contextlib import closing, contextmanager
from datetime import date, timedelta
from tempfile import TemporaryDirectory

from api.description.completing import EXAMPLES, recorded_examples
from tests.api.described import JSON, example_faults, operations_of
from tests.client import PUMP_COSTS, PUMP_MODEL, PUMPS, Client, ok
from tests.compatibility.opening import LOOPBACK, receiving
from tests.receivers import SENDER, mail_server
from tests.servers import Deployment, free_port, wait_for
from wearline import demo

FLEET = "/v1/fleets/pumps"
SHOWN = 3  # items of a long list, and lines of a text


def tour(api, hook):
    """An operation's last exchange is its example. A GET that needs only the ids of what is made here needs no line."""
    ok(api.post("/v1/fleets", json=demo.FLEET))
    ok(api.patch(FLEET, json={"lead_time_days": 30, "service_level": 0.95}))
    _import(api)
    webhook = ok(api.post(f"{FLEET}/webhooks", json={"url": hook, "events": ["decision.changed"]}))
    ok(api.patch(f"{FLEET}/webhooks/{webhook['id']}", json={"enabled": True}))
    rotated = ok(api.post(f"{FLEET}/webhooks/{webhook['id']}/secret", json={"overlap_hours": 24}))
    _model(api)
    _stop(api)
    _report(api)
    _plan(api)
    recipient = ok(api.post(f"{FLEET}/recipients", json={"address": "planner@example.com", "digest": "weekly"}))
    key = ok(api.post("/v1/keys", json={"name": "CMMS", "role": "report", "fleets": ["pumps"]}))
    ok(api.patch(f"/v1/keys/{key['id']}", json={"expires_at": f"{_in_days(365)}T00:00:00Z"}))
    subscribers = [f"{FLEET}/webhooks/{webhook['id']}", f"{FLEET}/recipients/{recipient['id']}"]
    for path in subscribers:
        wait_for(lambda path=path: ok(api.get(f"{path}/deliveries"))["items"][-1:])
    api.read_the_rest()
    metrics = api.get("/metrics").text.splitlines(keepends=True)
    api.exchanges["read_metrics"]["response"]["text/plain"] = "".join(
        each for each in metrics if "wearline_assets" in each
    )
    for path in *subscribers, f"/v1/keys/{key['id']}", f"{FLEET}/mappings/lab":
        ok(api.delete(path))
    _cancel(api)
    ok(api.delete(FLEET))
    secrets = {webhook["secret"]: "whsec_…", rotated["secret"]: "whsec_…", key["key"]: "…"}
    return {hook: "https://cmms.example.com/wearline"} | secrets


def _import(api):
    trial = api.load(FLEET, "assets", b"asset,maker\nPC1299,Warman", dry_run=True)
    rerun = api.succeeded(api.post(f"{trial['location']}/rerun", json={"dry_run": False}))
    api.succeeded(api.post(f"{rerun['location']}/undo"))
    events, inspections = ((PUMPS / f"{kind}.csv").read_bytes() for kind in ("events", "inspections"))
    api.load(FLEET, "events", events)
    api.load(FLEET, "inspections", inspections)
    mapping = {"columns": {"Pump": "asset", "Run days": "meter", "Vib DE": "RF53H"}, "decimal": ","}
    ok(api.put(f"{FLEET}/mappings/lab", json=mapping))
    ok(api.get(f"{FLEET}/mappings/lab"))
    api.get(f"{FLEET}/exports/events").raise_for_status()
    api.succeeded(api.post(f"{FLEET}/checks"))


def _model(api):
    trend = api.succeeded(api.post(f"{FLEET}/trends", json={"level": 0.9}))
    for chart in "mean_cumulative", "duane", "rates":
        ok(api.get(f"{trend['location']}/charts/{chart}"))
    candidates = [{"baseline": "power_law"}, {"baseline": "log_linear"}]
    api.succeeded(api.post(f"{FLEET}/comparisons", json={"candidates": candidates, "folds": 2}))
    api.succeeded(api.post(f"{FLEET}/analyses", json=PUMP_COSTS))
    modes = [
        {"mode": "seal", "parameters": {"beta": 3, "eta": 900}},
        {"mode": "bearing", "parameters": {"beta": 2, "eta": 700}},
    ]
    parts = [api.policy(api.model(FLEET, mode), PUMP_COSTS)["id"] for mode in modes]
    api.succeeded(api.post(f"{FLEET}/policies", json={"policies": parts, "optimise": "together"}))
    saved = api.get(f"{api.model(FLEET, modes[0])['location']}/file").content
    ok(api.post(f"{FLEET}/model-files", content=saved), 201)
    model = api.model(FLEET, PUMP_MODEL)
    ok(api.get(f"{model['location']}/charts/survival"))
    policy = api.policy(model, PUMP_COSTS)
    ok(api.get(f"{policy['location']}/charts/cost_curve"))
    api.succeeded(api.post(f"{policy['location']}/backtests", json={"folds": 2}))
    api.succeeded(api.post(f"{policy['location']}/bootstraps", json={"replicates": 20}))
    api.activate(FLEET, policy)


def _stop(api):
    """Of a pump whose seal and bearing are replaced apart. The policy's id is not that of later examples."""
    shown, ids = dict(api.exchanges), dict(api.ids)
    components = [
        {"component": "seal", "parameters": {"beta": 3, "eta": 400}},
        {"component": "bearing", "parameters": {"beta": 2.5, "eta": 700}},
    ]
    parts = [api.policy(api.model(FLEET, each), PUMP_COSTS)["id"] for each in components]
    joined = api.succeeded(api.post(f"{FLEET}/policies", json={"policies": parts}))
    api.exchanges = shown
    study = api.succeeded(api.post(f"{joined['location']}/opportunities", json={"shared_cost": 10_000}))
    ok(api.get(f"{study['location']}/advice", params={"asset": "PC1131", "stopped_for": "seal"}))
    ok(api.get(f"{joined['location']}/opportunities"))
    api.ids = ids


def _report(api):
    """A new pump, its records, and their corrections."""
    ok(api.post(f"{FLEET}/assets", json={"tag": "PC1301"}))
    ok(api.delete(f"{FLEET}/assets/PC1301"))
    ok(api.post(f"{FLEET}/assets", json={"tag": "PC1300", "attributes": {"maker": "Warmann"}}))
    ok(api.patch(f"{FLEET}/assets/PC1300", json={"attributes": {"maker": "Warman"}}))
    ok(api.get(f"{FLEET}/assets/PC1300"))

    def on_day(day, **fields):
        return {"asset": "PC1300", "meter": day, "date": _in_days(day - 300)} | fields

    ok(api.post(f"{FLEET}/events/batch", json={"items": [on_day(0, event="install")]}))
    early = [on_day(100, readings={"RF53H": 2, "RF54H": 1}), on_day(200, readings={"RF53H": 4, "RF54H": 2})]
    ok(api.post(f"{FLEET}/inspections/batch", json={"items": early}))
    for kind, record, change in (
        ("events", on_day(250, event="service"), {"meter": 251}),
        ("inspections", on_day(300, readings={"RF53H": 2.4, "RF54H": 9}), {"readings": {"RF53H": 24}}),
    ):
        stored = f"{FLEET}/{kind}/{ok(api.post(f'{FLEET}/{kind}', json=record))['id']}"
        ok(api.get(stored))
        ok(api.patch(stored, json=change | {"reason": "It was mistyped."}))
        ok(api.delete(stored, params={"reason": "It was another pump's."}))
    latest = api.inspect(FLEET, "PC1300", 300, {"RF53H": 24, "RF54H": 9}, date=_in_days(0))
    life = api.items(f"{FLEET}/histories")[0]
    for path, why in (f"inspections/{latest['id']}", "The sensor was loose."), (f"histories/{life['id']}", "Flooded."):
        ok(api.put(f"{FLEET}/{path}/exclusion", json={"reason": why}))
        ok(api.delete(f"{FLEET}/{path}/exclusion"))
    advice = ok(api.get(f"{FLEET}/recommendations/history", params={"asset": "PC1300"}))["items"][0]
    ok(api.get(f"/v1/recommendations/{advice['id']}"))
    ok(api.get(f"{FLEET}/charts/decision", params={"asset": "PC1300"}))


def _plan(api):
    ok(api.post(f"{FLEET}/actions", json={"asset": "PC1300", "status": "ordered", "work_order": "WO-17"}))
    forecast = api.succeeded(api.post(f"{FLEET}/forecasts", json={"period": 30, "periods": 3}))
    ok(api.get(f"{forecast['location']}/charts/replacements"))
    shutdown = {"fleets": ["pumps"], "date": _in_days(30), "next_date": _in_days(210), "budget": 50_000}
    api.succeeded(api.post("/v1/shutdowns", json=shutdown))
    api.succeeded(api.post(f"{FLEET}/track-records"))


def _cancel(api):
    """Of work too long to end first, which is not the example of a bootstrap."""
    shown = dict(api.exchanges)
    job = ok(api.post(f"/v1/policies/{api.ids['policies']}/bootstraps", json={"replicates": 5000}))
    api.exchanges = shown
    ok(api.post(f"/v1/jobs/{job['id']}/cancel"))


def _in_days(days):
    return (date.today() + timedelta(days)).isoformat()


class Recorder(Client):
    """A client that keeps each operation's last exchange, and the last id that it saw of each collection."""

    def __init__(self, url):
        super().__init__(url)
        self.description = ok(self.get("/openapi.json"))
        self.operations = operations_of(self.description)
        self.exchanges, self.ids = {}, {}
        self.event_hooks["response"] = [self._keep]

    def _keep(self, response):
        request = response.request
        for name, operation in self.operations.items():
            pattern = re.sub(r"{(\w+)}", r"(?P<\1>[^/]+)", operation["path"])
            if operation["method"] == request.method and (found := re.fullmatch(pattern, request.url.path)):
                self.ids |= dict(re.findall(r"([\w-]+)/(\d+)", request.url.path))
                given = found.groupdict() | dict(request.url.params)
                self.exchanges[name] = {
                    "operation": name,
                    "parameters": {name: int(value) if value.isdigit() else value for name, value in given.items()},
                    "request": _content(request.headers.get("content-type"), request.read()),
                    "response": _content(response.headers.get("content-type"), response.read()),
                }
                return

    def end_of(self, location):
        """With more patience than a test has: an analysis takes minutes on a busy machine."""
        return wait_for(lambda: (job := ok(self.get(location)))["ended_at"] and job, seconds=900, every=0.3)

    def read_the_rest(self):
        self.ids["jobs"] = self.ids["models"]
        for name, operation in self.operations.items():
            path = operation["path"].replace("{fleet}", "pumps")
            for collection, number in self.ids.items():
                path = path.replace(f"/{collection}/{{id}}", f"/{collection}/{number}")
            if operation["method"] == "GET" and name not in self.exchanges and "{" not in path:
                paged = any(each["name"] == "limit" for each in operation.get("parameters", []))
                answer = self.get(path, params={"limit": 2} if paged else None)
                assert answer.is_success, f"{path} needs a line in the tour: {answer.text}"


def _content(media_type, body):
    media_type = (media_type or "application/octet-stream").partition(";")[0]
    if not body:
        return {}
    if media_type == JSON:
        return {JSON: json.loads(body)}
    return {media_type: "".join(body.decode().splitlines(keepends=True)[: SHOWN + 1])}


def _brief(value):
    """An answer with its long lists cut short and its numbers rounded, to be read at a glance."""
    if isinstance(value, dict):
        return {name: _brief(each) for name, each in value.items()}
    if isinstance(value, list):
        short = len(value) <= 2 * SHOWN and not any(isinstance(each, dict) for each in value)
        return [_brief(each) for each in (value if short else value[:SHOWN])]
    return float(f"{value:.6g}") if isinstance(value, float) else value


@contextmanager
def touring(folder):
    """A recorder on a new service, which has a mail server; and the URL of a receiver of webhooks."""
    port = free_port()
    mail = {"smtp_host": LOOPBACK, "smtp_port": port, "smtp_security": "none", "mail_from": SENDER}
    with (
        mail_server(port),
        receiving() as (hook, _),
        Deployment(folder, webhook_networks=LOOPBACK, job_processes=1, **mail) as deployment,
        closing(Recorder(deployment.up().url)) as api,
    ):
        yield api, hook


def main(named):
    with TemporaryDirectory() as folder, touring(folder) as (api, hook):
        stand_ins = tour(api, hook)
    examples = recorded_examples()
    for name, operation in api.operations.items():
        if name not in api.exchanges:
            print(f"{name} needs a line in the tour.")
        elif name in named or name not in examples or any(example_faults(operation, api.description)):
            examples[name] = api.exchanges[name] | {"response": _brief(api.exchanges[name]["response"])}
            print(f"Recorded {name}.")
    lines = "".join(
        json.dumps(examples[name], ensure_ascii=False) + "\n" for name in sorted(examples.keys() & api.operations)
    )
    for real, shown in stand_ins.items():
        lines = lines.replace(real, shown)
    EXAMPLES.write_text(lines, encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])

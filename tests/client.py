"""An HTTP client that knows the steps every test repeats."""

import json
import uuid

import httpx

from tests.servers import ADMIN_KEY, ROOT, wait_for
from wearline import demo

PUMPS = demo.FOLDER
TRUCKS = PUMPS.parent / "trucks"
PUMP_MEASUREMENTS = demo.FLEET["measurements"]
PUMP_MODEL = demo.MODEL
PUMP_PARAMETERS = json.loads((ROOT / "tests" / "pumps_model.json").read_text())
PUMP_COSTS = demo.COSTS


def ok(response, status=None):
    """The body of a response that must have succeeded."""
    assert response.status_code == status if status else response.is_success, response.text
    return response.json() if response.content else None


def refused(response, status=422):
    """The `detail` of a response that must be a problem."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    return response.json()["detail"]


class Client(httpx.Client):
    def __init__(self, url, key=ADMIN_KEY):
        super().__init__(
            base_url=url, headers={"Authorization": f"Bearer {key}"}, timeout=90, trust_env=False, verify=False
        )

    def ended(self, response):
        """The job that `response` accepted, once it has ended."""
        return self.end_of(ok(response, 202)["location"])

    def end_of(self, location):
        return wait_for(lambda: (job := ok(self.get(location)))["ended_at"] and job, slowest=0.4)

    def succeeded(self, response):
        job = self.ended(response)
        assert job["status"] == "succeeded", job["error"]
        return job

    def items(self, path, **params):
        """A whole list, page by page."""
        page = ok(self.get(path, params={"limit": 1000} | params))
        return page["items"] + (self.items(path, **params | {"cursor": page["next"]}) if page["next"] else [])

    def new_fleet(self, **fields):
        """The path of a new fleet, by default with the pumps' two measurements."""
        fleet = {"name": f"fleet {uuid.uuid4().hex}", "age_unit": "days", "measurements": PUMP_MEASUREMENTS} | fields
        return f"/v1/fleets/{ok(self.post('/v1/fleets', json=fleet), 201)['id']}"

    def event(self, fleet, asset, event, meter=None, **fields):
        return ok(self.post(f"{fleet}/events", json={"asset": asset, "event": event, "meter": meter} | fields))

    def inspect(self, fleet, asset, meter, readings, **fields):
        body = {"asset": asset, "meter": meter, "readings": readings} | fields
        return ok(self.post(f"{fleet}/inspections", json=body))

    def load(self, fleet, kind, content, **options):
        return self.succeeded(self.post(f"{fleet}/imports", params={"kind": kind} | options, content=content))

    def fails(self, response):
        """The error of a job that must have failed."""
        job = self.ended(response)
        assert job["status"] == "failed", job
        return job["error"]

    def pump_fleet(self):
        """A new fleet with the pumps' records."""
        fleet = self.new_fleet()
        for kind in ("events", "inspections"):
            self.load(fleet, kind, (PUMPS / f"{kind}.csv").read_bytes())
        return fleet

    def model(self, fleet, request):
        return self.succeeded(self.post(f"{fleet}/models", json=request))

    def policy(self, model, request):
        return self.succeeded(self.post(f"/v1/models/{model['id']}/policies", json=request))

    def activate(self, fleet, policy):
        return self.succeeded(self.put(f"{fleet}/policy", json={"policy": policy["id"]}))

    def advised_fleet(self, **fields):
        """A new, empty fleet with the pumps' policy active."""
        fleet = self.new_fleet(**fields)
        self.activate(fleet, self.policy(self.model(fleet, {"parameters": PUMP_PARAMETERS}), PUMP_COSTS))
        return fleet

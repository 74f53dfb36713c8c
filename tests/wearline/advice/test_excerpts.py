"""A post reads only an excerpt of a long history, and must answer as if it had read it all."""

from datetime import datetime, timedelta
from random import Random

import pytest
from sqlalchemy import func, select

from tests.client import PUMP_COSTS, PUMP_MEASUREMENTS, PUMP_PARAMETERS
from wearline.access.callers import OPERATOR
from wearline.advice.assessment import assess
from wearline.advice.excerpts import stored
from wearline.posting import posts
from wearline.records.entries import EVENTS, INSPECTIONS
from wearline.records.fleets import find_fleet
from wearline.records.histories import timelines_of
from wearline.records.tables import Asset, Inspection
from wearline.worklist.statuses import basis_of
from wearline.worklist.use import use_of

MEASUREMENTS = [*PUMP_MEASUREMENTS, {"name": "crack", "fails_above": 50}, {"name": "oil"}]
ASSETS, EARLIER, POSTS = 5, 300, 16


class Plant:
    """One asset's records, in habits of its own. `slip` spoils the next of them."""

    def __init__(self, tag, random, is_calendar=False, parts=()):
        self.tag, self.random, self.is_calendar, self.parts = tag, random, is_calendar, parts
        self.step = random.choice([0.3, 2.5, 4.0])
        self.dated = 1.0 if is_calendar else random.choice([0.0, 0.9, 1.0, 1.0])
        self.timed, self.is_complete = random.random() < 0.6 or self.step < 1, random.random() < 0.5
        self.endings, self.services = random.choice([0, 0.01, 0.08]), random.choice([0, 0.02, 0.15])
        self.meter, self.now = 0.0, datetime(2005, 1, 1)

    def record(self, **fields):
        date = self.now.isoformat() if self.timed else str(self.now.date())
        date = date if self.random.random() < self.dated else None
        return {"asset": self.tag, "meter": None if self.is_calendar else self.meter, "date": date} | fields

    def next(self):
        random = self.random
        days = self.step * random.choice([0, 1, 1, 1, 1, 2])
        self.meter, self.now = round(self.meter + days * 0.9, 3), self.now + timedelta(days, 60)
        readings = {name: round(random.expovariate(1 / mean), 1) for name, mean in (("RF53H", 3), ("RF54H", 1.5))}
        if not self.is_complete:
            if random.random() < 0.3:
                readings[random.choice([*readings])] = random.choice([None, None, -999])
            if random.random() < 0.1:
                readings = random.choice([{"oil": 40}, {"crack": random.choice([*range(10), 60])}])
        records = [self.record(readings=readings)]
        part = random.choice([None, *self.parts, *self.parts])
        if random.random() < self.services:
            records.insert(random.randrange(2), self.record(event="service"))
        if random.random() < self.endings:
            ending = self.record(event=random.choice(["failure", "preventive"]), component=part)
            records += [ending, self.record(event="install", component=part)][: 1 + (random.random() < 0.95)]
        return records

    def slip(self):
        random, records = self.random, self.next()
        last, back = records[-1], str(self.now - timedelta(random.choice([1, 30, 365])))
        slips = [
            {"date": back},
            {"date": str(datetime.now() + timedelta(30))},
            {"readings": {"RF53H": 40, "RF54H": 12}} if "readings" in last else {},
            {"external_id": "sample"},
        ]
        if not self.is_calendar:
            slips += [{"meter": self.meter * times} for times in (0.1, 0.99, 10)]
            slips += [{"meter": None, "date": str(self.now)}]
            if random.random() < 0.15:
                change = self.record(event="meter_change", new_meter=0)
                self.meter = 0.0
                return [*records, change]
        return [*records[:-1], last | random.choice(slips)]


def with_expressions(*expressions):
    """The pumps' model, on these in place of its two readings."""
    pairs = enumerate(zip(PUMP_PARAMETERS["covariates"], expressions, strict=True))
    named = [each | {"name": f"z{number}", "expression": text} for number, (each, text) in pairs]
    return PUMP_PARAMETERS | {"covariates": named}


def hazard(parameters=PUMP_PARAMETERS, **options):
    return lambda api, fleet: api.policy(api.model(fleet, {"parameters": parameters}), PUMP_COSTS | options)


def of_a_part(api, fleet):
    return api.policy(api.model(fleet, {"parameters": PUMP_PARAMETERS, "component": "seal"}), PUMP_COSTS)


def forest(api, fleet):
    return api.policy(api.model(fleet, {"kind": "forest", "readings": ["RF53H", "RF54H"]}), PUMP_COSTS)


FLEETS = {
    "days": ({}, hazard()),
    "cycles": ({"age_unit": "cycles"}, hazard(with_expressions("average(RF53H + RF54H, 12)", "trend(RF54H, 3)"))),
    "calendar": ({"clock": "calendar"}, hazard(with_expressions("diff(RF53H) + early(RF53H * RF54H)", "rate(RF54H)"))),
    "lasting": ({}, hazard(with_expressions("highest(RF53H) / 4", "smooth(RF54H, 2)"))),
    "parts": ({}, of_a_part),
    "forest": ({}, forest),
    "no policy": ({}, None),
}


@pytest.fixture(scope="module")
def beside(deployment):
    """The server's database, to post to from this process."""
    return deployment.database


def post(session, fleet, records):
    kinds = [(OPERATOR, EVENTS if "event" in each else INSPECTIONS, each) for each in records]
    return posts.post_records(session, fleet, kinds)


def all_that_follows(session, fleet, timelines):
    advice = assess(session, fleet, fleet.policy_id, timelines) if fleet.policy_id else {}
    return [
        (
            advice.get(each.asset.id),
            use_of(fleet, each),
            basis_of(each, None, None),
            each.lives[-1].end,
            each.in_service and each.in_service.inspections[-1:],
            max(inspection.id for inspection in each.asset.inspections),
        )
        for each in timelines
    ]


@pytest.mark.parametrize("name", FLEETS)
@pytest.mark.slow
def test_an_excerpt_gives_what_all_the_records_give(api, beside, monkeypatch, name):
    fields, make_policy = FLEETS[name]
    random, compared = Random(name), []
    path = api.new_fleet(measurements=MEASUREMENTS, **fields)
    plants = [
        Plant(f"P{number}", random, name == "calendar", ["seal", "belt"] * (name == "parts"))
        for number in range(ASSETS)
    ]

    def compare(session, fleet, assets, added):
        timelines = stored.timelines_after(session, fleet, assets, added)
        cut = [(asset, each) for asset, each in zip(assets, timelines, strict=True) if each.asset.is_excerpt]
        whole = timelines_of(session, fleet, [asset for asset, _ in cut])
        found = all_that_follows(session, fleet, [each for _, each in cut])
        for own, expected in zip(found, all_that_follows(session, fleet, whole), strict=True):
            assert own == expected
        compared.extend(cut)
        return timelines

    with beside.write() as session:
        fleet = find_fleet(session, OPERATOR, path.rpartition("/")[2])
        for plant in plants:
            past = [plant.record(event="install")]
            for _ in range(EARLIER):
                past += plant.slip() if random.random() < 0.001 else plant.next()
            post(session, fleet, past)
    if make_policy:
        api.activate(path, make_policy(api, path))
    monkeypatch.setattr(posts, "timelines_after", compare)
    monkeypatch.setattr(posts, "advise_on", lambda *_: {})
    with beside.write() as session:
        fleet = find_fleet(session, OPERATOR, path.rpartition("/")[2])
        for _ in range(POSTS):
            turns = (plant.slip() if random.random() < 0.03 else plant.next() for plant in plants)
            post(session, fleet, [record for records in turns for record in records])
    assert len(compared) > ASSETS * POSTS / 8


@pytest.mark.parametrize("lives", [1, 100])
@pytest.mark.slow
def test_a_post_reads_no_more_of_a_longer_history(api, beside, monkeypatch, lives):
    fleet = api.advised_fleet()
    ends = [f"P,{3000 * life // lives},{each}\n" for life in range(1, lives) for each in ("preventive", "install")]
    services = [f"P,{meter}.5,service\n" for meter in range(5, 3000, 10)]
    api.load(fleet, "events", "".join(["asset,meter,event\nP,0,install\n", *ends, *services]))
    api.load(fleet, "inspections", "asset,meter,RF53H,RF54H\n" + "".join(f"P,{at},{at % 3},1\n" for at in range(3000)))
    monkeypatch.setattr(stored, "timelines_of", lambda _, __, assets: [pytest.fail("all were read") for _ in assets])
    with beside.write() as session:
        found = find_fleet(session, OPERATOR, fleet.rpartition("/")[2])
        for meter in range(3000, 3005):
            [posted] = post(session, found, [{"asset": "P", "meter": meter, "readings": {"RF53H": 2, "RF54H": 1}}])
        excerpt = session.scalar(select(Asset.excerpt).filter_by(fleet_id=found.id))
        first = session.scalar(select(func.min(Inspection.id)).filter_by(fleet_id=found.id))
    assert posted.answer.recommendation.age == 3004 - 3000 * (lives - 1) // lives
    assert len(excerpt["events"]) + len(excerpt["inspections"]) < 80

    # A correction far back, which no excerpt holds, counts from then on.
    monkeypatch.undo()
    assert api.patch(f"{fleet}/inspections/{first + 1500}", json={"meter": 3010}).is_success
    assert api.inspect(fleet, "P", 3005, {"RF53H": 2, "RF54H": 1})["warnings"][0]["code"] == "not_latest"

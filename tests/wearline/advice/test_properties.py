"""Random lives with random slips, through the service."""

from datetime import date, timedelta
from itertools import combinations, zip_longest
from random import Random

import pytest

from tests.client import PUMP_MEASUREMENTS, ok

FUTURE = str(date.today() + timedelta(30))


def low(random):
    return {"RF53H": round(random.uniform(0.5, 3), 1), "RF54H": round(random.uniform(0.2, 2), 1)}


def worn_life(random):
    """Dated records that end in a sample on which the policy replaces, perhaps after an earlier life."""
    start = random.choice([0, 400, 1300])
    records = [{"event": "install", "meter": 0}]
    if start:
        records += [
            {"event": ending, "meter": start} for ending in (random.choice(["failure", "preventive"]), "install")
        ]
    meter = start
    for _ in range(random.randint(2, 4)):
        meter += random.randint(40, 60)
        records.append({"meter": meter, "readings": low(random)})
    high = {"RF53H": random.randint(20, 40), "RF54H": random.randint(8, 15)}
    records.append({"meter": meter + random.randint(40, 60), "readings": high})
    return [each | {"date": str(date(2015, 1, 1) + timedelta(each["meter"]))} for each in records]


# Each takes the records, and the last two samples among them.
def digit_dropped(records, before, last, random):
    last["meter"] //= 10


def digit_too_high(records, before, last, random):
    before["meter"] += random.choice([100, 200, 1000])


def counter_rolled_over(records, before, last, random):
    change = {"event": "meter_change", "meter": before["meter"] + 10}
    last["meter"] = max(last["meter"] - change["meter"], 1)
    if random.random() < 0.5:
        records.append(change)


def no_value(records, before, last, random):
    last["readings"][random.choice(["RF53H", "RF54H"])] = random.choice([-999, -9999, -1, -99.9, -32768])


def service_of_that_day(records, before, last, random):
    records.insert(records.index(last), {"event": "service", "meter": last["meter"], "date": last["date"]})


def replacement_planned(records, before, last, random):
    records += [{"event": each, "meter": last["meter"], "date": FUTURE} for each in ("preventive", "install")]


def neighbours_sample(records, before, last, random):
    records.append(last | {"readings": low(random)})


def wrong_year(records, before, last, random):
    random.choice([before, last])["date"] = FUTURE


def still_running(records, before, last, random):
    records.append({"event": "running", "meter": before["meter"] + 61, "date": last["date"]})


def another_measurement(records, before, last, random):
    records.append({"meter": before["meter"] + 62, "readings": {"oil": 40}, "date": last["date"]})


def failed_at_a_wrong_meter(records, before, last, random):
    records.append({"event": "failure", "meter": last["meter"] // 10 + 1, "date": last["date"]})


SLIPS = [
    another_measurement,
    failed_at_a_wrong_meter,
    digit_dropped,
    digit_too_high,
    counter_rolled_over,
    no_value,
    service_of_that_day,
    replacement_planned,
    neighbours_sample,
    wrong_year,
    still_running,
]


def send(api, fleet, lives):
    """Every life's records in their order, a step at a time. By tag, the advice after each record."""
    api.load(fleet, "assets", "asset\n" + "\n".join(lives))
    advice = {tag: [] for tag in lives}
    for step in zip_longest(*([each | {"asset": tag} for each in records] for tag, records in lives.items())):
        for kind, field in ("events", "event"), ("inspections", "readings"):
            items = [each for each in step if each and field in each]
            for item in ok(api.post(f"{fleet}/{kind}/batch", json={"items": items}))["items"]:
                advice[item["record"]["asset"]].append(item["record"]["recommendation"])
    return advice


@pytest.mark.parametrize("dated", [True, False], ids=["dated, in any order", "undated, in order"])
@pytest.mark.slow
def test_no_slip_turns_replace_into_dont_replace(api, dated):
    random, lives = Random(dated), {}
    for slips in [(), *combinations(SLIPS, 1), *combinations(SLIPS, 2)]:
        for number in range(5):
            records = worn_life(random)
            before, last = records[-2:]
            for slip in slips:
                slip(records, before, last, random)
            if dated:
                # An undated meter change is placed by its arrival, and so comes last.
                records.sort(key=lambda each: ("date" not in each, random.random()))
            else:  # with no dates, only the order of arrival can reveal a wrong meter
                records = [each | {"date": None} if each.get("date") != FUTURE else each for each in records]
            lives[" ".join([*(slip.__name__ for slip in slips), str(number)])] = records
    fleet = api.advised_fleet(measurements=[*PUMP_MEASUREMENTS, {"name": "oil"}])
    final = {tag: advice[-1] for tag, advice in send(api, fleet, lives).items()}
    assert [final[str(number)]["decision"] for number in range(5)] == ["replace"] * 5
    passed = [tag for tag, advice in final.items() if advice and advice["decision"] == "dont_replace"]
    assert not passed, "\n".join(f"{tag}: {[[*each.values()] for each in lives[tag]]}" for tag in passed)


@pytest.mark.slow
def test_a_replay_and_live_advice_agree(api):
    fleet, random, lives = api.advised_fleet(), Random(2), {}
    for number in range(150):
        records, meter = [{"event": "install", "meter": 0}], 0
        for _ in range(random.randint(1, 8)):
            meter += random.randint(26, 50)
            readings = {name: round(random.expovariate(1 / mean), 1) for name, mean in (("RF53H", 4), ("RF54H", 2))}
            if random.random() < 0.2:
                readings[random.choice([*readings])] = random.choice([None, -999])
            records.append({"meter": meter, "readings": readings})
            if random.random() < 0.2:
                records.append({"event": "service", "meter": meter + 5})
        lives[str(number)] = [*records, {"event": "failure", "meter": meter + 10}]
    failures = worked = 0
    for tag, advice in send(api, fleet, lives).items():
        ages = [each["meter"] for each in lives[tag]]
        plans = [
            (age + each["replace_in"], until)
            for age, until, each in zip(ages, ages[1:], advice, strict=False)
            if each["replace_in"] is not None
        ]
        stops = [stop for stop, until in plans if stop <= until]
        failures, worked = failures + (not stops), worked + min(stops, default=ages[-1])
    policy = ok(api.get(fleet))["policy"]
    replayed = api.succeeded(api.post(f"/v1/policies/{policy}/backtests"))["in_sample"]["policy"]
    assert 30 < failures < 120
    assert (replayed["failures"], replayed["running_time"]) == (failures, pytest.approx(worked))

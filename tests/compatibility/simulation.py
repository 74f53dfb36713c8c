"""Small simulated fleets with clean, undated records. In each, the asset `A0` ends in service at the meter `END`."""

import math
from random import Random

END = 1600
SENSORS = ("s0", "s1", "s2")


def gearboxes(api, name, count=3, left=0.0, component=""):
    """Iron builds up until a service, and vibration wanders. Both raise the risk, as do the maker, the load, each
    asset's own frailty and the share of its age that is `left` after a repair."""
    random, scale = Random(1), 860 + 1200 * left
    assets, events, inspections = [], [], []
    for number in range(count):
        asset, maker, load = f"A{number}", ("Acme", "Borg")[number % 2], 1 + number // 2
        assets.append((asset, maker, load))
        events.append((asset, 0, "install", "", ""))
        frailty = math.exp(0.5 * (maker == "Borg") + 0.15 * load + 0.6 * (1 if number.bit_count() % 2 else -1))
        start, iron, vibration = 0, 0.0, 2.0
        for meter in range(10, END + 1, 10):
            age = meter - start
            iron += random.expovariate(1)
            vibration = abs(2 + 0.9 * (vibration - 2) + random.gauss(0, 0.5))
            hazard = frailty * 3 / scale * ((age + left * start) / scale) ** 2 * math.exp(0.1 * iron + 0.5 * vibration)
            failed = random.random() < 10 * hazard and meter < END - 100
            if failed or (asset, meter) == ("A0", END - 60):
                ending = ("failure", random.choice(["wear", "crack"])) if failed else ("preventive", "")
                events.append((asset, meter, *ending, component))
                events.append((asset, meter, "install", "", component))
                start, iron, vibration = meter, 0.0, 2.0
                continue
            if age % 50 == 0:
                inspections.append((asset, meter, round(iron, 1), round(vibration, 1)))
            if age % 200 == 0:
                events.append((asset, meter, "service", "", ""))
                iron = 0.0
        events.append((asset, END, "running", "", ""))
    measurements = [{"name": "Fe", "unit": "ppm", "when_new": 0}, {"name": "vib", "reset_by_service": False}]
    fleet = api.new_fleet(name=name, measurements=measurements)
    api.load(fleet, "assets", _table("asset,maker,load", assets))
    api.load(fleet, "events", _table("asset,meter,event,mode,component", events))
    api.load(fleet, "inspections", _table("asset,meter,Fe,vib", inspections))
    return fleet


def engines(api, name):
    """Hidden wear grows with age, and ends the life when it reaches 1. Each sensor reads it with noise."""
    random = Random(1)
    events, inspections = [], []
    for number in range(21):
        asset, life, new = f"A{number}", round(400 * random.lognormvariate(0, 0.25)), random.uniform(0, 0.25)
        age = life if number else round(0.7 * life)
        events += [(asset, END - age, "install"), (asset, END, "failure" if number else "running")]
        for at in range(10, age, 10):
            wear = new + (1 - new) * (at / life) ** 3
            inspections.append((asset, END - age + at, *(round(random.gauss(wear, 0.1), 2) for _ in SENSORS)))
    fleet = api.new_fleet(name=name, age_unit="cycles", measurements=[{"name": sensor} for sensor in SENSORS])
    api.load(fleet, "events", _table("asset,meter,event", events))
    api.load(fleet, "inspections", _table(",".join(["asset", "meter", *SENSORS]), inspections))
    return fleet


def _table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])

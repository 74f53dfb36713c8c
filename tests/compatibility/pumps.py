"""The first database of a release: the pumps' real records, with the usual work done on them, and the later kinds."""

from tests.client import PUMP_COSTS, PUMP_MODEL, Client, ok
from tests.compatibility.kinds import add_kinds
from tests.compatibility.plan import Plan

PROBE = {"asset": "PC1232", "meter": 800, "readings": {"RF53H": 6, "RF54H": 2}}


def fill(deployment):
    plan = Plan()
    with Client(deployment.url) as api:
        for fleet in _fleets(api):
            plan.read_fleet(api, fleet)
            plan.step("POST", f"{fleet}/inspections", PROBE)
        add_kinds(api, plan)
    return plan


def _fleets(api):
    pumps, repaired, parts = api.pump_fleet(), api.pump_fleet(), api.pump_fleet()
    policy = api.policy(api.model(pumps, PUMP_MODEL), PUMP_COSTS | {"sensitivity": {}})
    api.activate(pumps, policy)
    first, second, *_ = api.items(f"{pumps}/inspections")
    ok(api.patch(f"{pumps}/inspections/{first['id']}", json={"readings": {"RF53H": 0.9}, "reason": "Misread"}))
    ok(api.put(f"{pumps}/inspections/{second['id']}/exclusion", json={"reason": "Loose sensor"}))
    ok(api.put(f"{pumps}/mappings/lab", json={"columns": {"Pumpe": "asset"}, "decimal": ","}))
    api.succeeded(api.post(f"{pumps}/checks"))
    api.succeeded(api.post(f"{pumps}/forecasts", json={"period": 30, "periods": 2}))
    api.succeeded(api.post(f"{policy['location']}/backtests", json={"folds": 2}))
    api.succeeded(api.post(f"{policy['location']}/bootstraps", json={"replicates": 20}))

    model = api.model(repaired, {"kind": "intensity", "baseline": "log_linear", "covariates": ["RF53H"]})
    api.activate(repaired, api.policy(model, PUMP_COSTS | {"rule": "rul_bound"}))
    api.succeeded(api.post(f"{repaired}/trends", json={}))

    wear = {"name": "wear", "expression": "log(1 + smooth(RF53H, 3))", "gamma": 1, "bands": [2], "values": [1, 3]}
    given = {"beta": 2, "eta": 2000, "covariates": [wear | {"rates": [[[-0.004, 0.004], [0.001, -0.001]]]}]}
    policies = [
        api.policy(
            api.model(parts, {"parameters": given, "mode": "wear"}),
            PUMP_COSTS | {"rule": "optimal", "service_interval": 200},
        ),
        api.policy(api.model(parts, {"parameters": {"beta": 3, "eta": 900}, "mode": "age"}), PUMP_COSTS),
    ]
    api.activate(
        parts, api.succeeded(api.post(f"{parts}/policies", json={"policies": [each["id"] for each in policies]}))
    )
    return pumps, repaired, parts

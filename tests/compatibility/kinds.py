"""Beside the pumps: each later kind of model in use, an analysis, a rule for several modes, and a planner's work."""

from tests.client import ok
from tests.compatibility.full import COSTS, FORECAST, PROBES, VIB
from tests.compatibility.simulation import END, SENSORS, engines, gearboxes

ON_GEARBOXES = {
    "life": ({"kind": "life", "distribution": "lognormal"}, {"rule": "age"}),
    "forest": ({"kind": "forest"}, {}),
    "alarm": ({"kind": "life"}, {"rule": "alarm"}),
    "horizon": ({"kind": "intensity", "covariates": ["vib"]}, {"horizon": 800}),
}


def add_kinds(api, plan):
    for name, (fit, options) in ON_GEARBOXES.items():
        fleet = gearboxes(api, name)
        _in_use(api, plan, fleet, api.policy(api.model(fleet, fit), COSTS | options), PROBES)

    fleet, probe = engines(api, "wear"), {"asset": "A0", "meter": END + 5, "readings": dict.fromkeys(SENSORS, 0.6)}
    policy = api.policy(api.model(fleet, {"kind": "wear"}), COSTS | {"inspection_interval": 10})
    _in_use(api, plan, fleet, policy, [probe])

    fleet = gearboxes(api, "analysed")
    analysis = api.succeeded(api.post(f"{fleet}/analyses", json=COSTS))
    _in_use(api, plan, fleet, {"id": analysis["policy"]}, PROBES)

    fleet = gearboxes(api, "together", count=6)
    fits = {"mode": "wear", "covariates": [VIB]}, {"mode": "crack", "kind": "life", "distribution": "weibull"}
    parts = [api.policy(api.model(fleet, fit), COSTS)["id"] for fit in fits]
    joined = api.succeeded(api.post(f"{fleet}/policies", json={"policies": parts, "optimise": "together"}))
    _in_use(api, plan, fleet, joined, PROBES)
    ok(api.post(f"{fleet}/actions", json={"asset": "A1", "status": "ordered", "work_order": "WO-17"}))
    plan.paths.append(f"{fleet}/actions")


def _in_use(api, plan, fleet, policy, probes):
    api.activate(fleet, policy)
    plan.read_fleet(api, fleet)
    for probe in probes:
        plan.step("POST", f"{fleet}/inspections", probe)
    plan.step("POST", f"{fleet}/forecasts", FORECAST)

"""The second database of a release: every rule and kind of model in use, and work that is not yet done."""

from tests.client import Client, ok
from tests.compatibility.opening import receiving
from tests.compatibility.plan import Plan
from tests.compatibility.simulation import END, SENSORS, engines, gearboxes

COSTS = {"preventive_cost": 1000, "failure_cost": 6000, "inspection_interval": 50}
DOWNTIMES = {"preventive_downtime": 1, "failure_downtime": 8}
FE, VIB = {"name": "Fe", "bands": [8]}, {"name": "vib", "bands": [2.5]}
DERIVED = {"name": "iron", "expression": "log(1 + smooth(Fe, 2))", "band_count": 3}
STUDIES = {
    "monitoring": {"inspection_cost": 20, "continuous_cost": 500, "interest_rate": 0.0002, "intervals": [50, 100]},
    "sensitivity": {"cost_ratios": [3, 12]},
    "minimal_repair": {"repair_cost": 500},
}
REPAIRED = {
    "kind": "intensity",
    "covariates": [{"name": "shake", "expression": "smooth(vib, 2)"}, "maker", "load"],
    "setback": "age_reduction",
    "strata": {"beta": "failure_number"},
    "frailty": True,
}
IN_SERIES = {
    "kind": "intensity",
    "baseline": "log_logistic",
    "clock": "life",
    "parts": ["wear", "crack"],
    "covariates": [{"name": "Fe", "effect": "acceleration", "part": "wear"}, {"name": "vib", "effect": "odds"}],
}
GIVEN = {
    "beta": 2,
    "eta": 900,
    "covariates": [FE | {"gamma": 0.1, "values": [4, 12], "rates": [[[-0.01, 0.01], [0, 0]]]}],
}
# By the name of a fleet: its model, and the policy that is active in it.
FLEETS = {
    "control limit": ({"covariates": [FE, VIB], "transitions": {"joint": [["Fe", "vib"]]}}, STUDIES),
    "optimal": ({"covariates": [DERIVED]}, {"rule": "optimal", "service_interval": 200}),
    "held": (
        {"covariates": [FE], "interpolation": "hold", "transitions": {"method": "counts"}},
        {"between_inspections": "held", "minimum_age": 100, "early_failure_cost": 9000},
    ),
    "at inspections": (
        {"covariates": [VIB], "interpolation": "prior", "transitions": {"method": "jump", "age_breaks": [150]}},
        {"replace_at": "inspection", "failure_downtime_cost": 100} | DOWNTIMES,
    ),
    "availability": (
        {"covariates": ["maker", {"name": "load", "bands": [2]}]},
        {"objective": "availability", "preventive_cost": None, "failure_cost": None} | DOWNTIMES,
    ),
    "age": ({"covariates": []}, {"rule": "age"}),
    "block": ({"covariates": [], "shape": 3}, {"rule": "block"}),
    "run to failure": ({"covariates": []}, {"rule": "run_to_failure"}),
    "no wear": ({"covariates": [], "shape": 1}, {}),  # its policy is stored with a warning
    "remaining life": ({"covariates": [FE]}, {"rule": "rul_bound", "rul_level": 0.6}),
    "repaired": (REPAIRED, {"rule": "rul_bound", "rul_level": 0.6}),
    "in series": (IN_SERIES, {"rule": "rul_bound", "minimum_age": 80}),
    "minimal repair": ({"kind": "intensity"}, {"rule": "rul_bound", "minimal_repair": {"repair_cost": 500}}),
}
# The fleets whose models need more records, or wear that outlasts a repair.
RECORDS = {
    "optimal": {"count": 8},
    "availability": {"count": 8},
    "in series": {"count": 8},
    "repaired": {"count": 8, "left": 0.7},
    "minimal repair": {"left": 0.7},
}
PROBES = [
    {"asset": "A0", "meter": END + 5, "readings": {"Fe": 3, "vib": 1.2}},
    {"asset": "A0", "meter": END + 45, "readings": {"Fe": 9, "vib": 2.8}},
    {"asset": "A0", "meter": END + 245, "readings": {"Fe": 16, "vib": 3.5}},
]
FORECAST = {"period": 50, "periods": 3}
BACKTEST = {"folds": 2}
COMPARISON = {"candidates": [{"clock": "life"}, {"preset": "age_reduction", "covariates": ["vib"]}], "folds": 2}


def fill(deployment):
    plan = Plan()
    with Client(deployment.url) as api:
        made = {
            name: _advised(api, plan, gearboxes(api, name, **RECORDS.get(name, {})), *asked, PROBES)
            for name, asked in FLEETS.items()
        }
        _health_index(api, plan)
        _components(api, plan)
        api.succeeded(api.post(f"{made['repaired'][0]}/comparisons", json=COMPARISON))
        _corrections(api, plan, made["remaining life"][0])
        _feed(api, plan, made["control limit"][0])
        _keys(api, plan)
        for fleet in api.items("/v1/fleets"):
            plan.read_fleet(api, f"/v1/fleets/{fleet['id']}")
        # Waiting jobs change this fleet as soon as the database is opened, so it is read only after them.
        changing = api.new_fleet(name="changing", measurements=[{"name": "Fe"}])
        api.activate(changing, api.policy(api.model(changing, {"parameters": GIVEN}), COSTS))
        api.event(changing, "P1", "install", 0)
    _restart_without_workers(deployment)
    with Client(deployment.url) as api, receiving() as (url, _):
        _waiting_jobs(api, plan, *made["optimal"], changing)
        _pending_delivery(api, plan, deployment, changing, url)
    return plan


def _advised(api, plan, fleet, fit, options, probes):
    model = api.model(fleet, fit)
    api.activate(fleet, policy := api.policy(model, COSTS | options))
    for probe in probes:
        plan.step("POST", f"{fleet}/inspections", probe)
    again = {name: value for name, value in (COSTS | options).items() if name not in STUDIES}
    plan.step("POST", f"{model['location']}/policies", again | {"rul_level": 0.95})
    plan.step("POST", f"{policy['location']}/backtests", BACKTEST)
    if model["kind"] == "weibull_phm":
        plan.step("POST", f"{fleet}/forecasts", FORECAST)
    return fleet, model, policy


def _health_index(api, plan):
    probe = {"asset": "A0", "meter": END + 5, "readings": dict.fromkeys(SENSORS, 0.6)}
    fleet, options = engines(api, "health index"), {"inspection_interval": 10, "replace_at": "inspection"}
    _, model, _ = _advised(api, plan, fleet, {"covariates": "auto"}, options, [probe])
    assert "combined" in [step["action"] for step in model["selection"]], model["selection"]


def _components(api, plan):
    fleet = gearboxes(api, "components", component="bearing")
    api.event(fleet, "A0", "preventive", END - 205, component="seal")
    api.event(fleet, "A0", "install", END - 205, component="seal")
    fits = [{"component": "bearing", "covariates": [VIB]}, {"component": "seal", "parameters": {"beta": 3, "eta": 900}}]
    parts = [api.policy(api.model(fleet, fit), COSTS)["id"] for fit in fits]
    api.activate(fleet, api.succeeded(api.post(f"{fleet}/policies", json={"policies": parts})))
    for probe in PROBES:
        plan.step("POST", f"{fleet}/inspections", probe)
    plan.step("POST", f"{fleet}/forecasts", FORECAST | {"policy": parts[0]})
    plan.step("POST", f"{fleet}/policies", {"policies": parts[::-1]})


def _corrections(api, plan, fleet):
    """An excluded life, a failed job, and imports to undo: of new and corrected records, attributes and units."""
    ok(api.put(f"{fleet}/histories/{api.items(f'{fleet}/histories')[0]['id']}/exclusion", json={"reason": "Flooded"}))
    api.fails(api.post(f"{fleet}/models", json={"mode": "rust"}))
    api.inspect(fleet, "A1", END + 5, {"Fe": 4, "vib": 2}, external_id="lab-1")
    files = {
        "inspections": f"asset,meter,Fe,vib,external_id\nA1,{END + 5},14,2,lab-1\nA2,{END + 5},9,3,lab-2",
        "assets": "asset,maker\nA1,Corr",
        "measurements": "name,unit,when_new\nFe,mg/kg,1",
    }
    for kind, content in files.items():
        plan.step("POST", f"{api.load(fleet, kind, content)['location']}/undo")
    for path in ("", "/assets", "/inspections?asset=A1", "/inspections?asset=A2", "/recommendations"):
        plan.step("GET", fleet + path)


def _feed(api, plan, fleet):
    """A cursor with advice after it that nobody has read."""
    cursor = ok(api.get(f"{fleet}/recommendations/changes"))["cursor"]
    api.inspect(fleet, "A1", END + 5, {"Fe": 4, "vib": 2})
    plan.paths.append(changes := f"{fleet}/recommendations/changes?cursor={cursor}")
    plan.step("GET", changes)


def _keys(api, plan):
    key = ok(api.post("/v1/keys", json={"name": "lab", "role": "report", "fleets": ["age"]}))
    ok(api.delete(f"/v1/keys/{key['id']}"))
    plan.paths.append("/v1/keys")


def _restart_without_workers(deployment):
    """A server with a broker runs no jobs itself, and no worker can reach this broker."""
    deployment.api.kill()
    deployment.settings["broker_url"] = "memory://"
    deployment.serve()
    del deployment.settings["broker_url"]


def _waiting_jobs(api, plan, fleet, model, policy, changing):
    ok(api.put(f"{changing}/mappings/lab", json={"columns": {"Pumpe": "asset", "Stand": "meter"}, "decimal": ","}))
    upload = "Pumpe;Stand;Fe\nP1;50;1,5\nP1;100;6,5"
    jobs = [
        api.post(f"{changing}/imports", params={"kind": "inspections", "mapping": "lab"}, content=upload),
        api.post(f"{fleet}/models", json={"covariates": [FE, DERIVED, "maker"], "mode": "wear"}),
        api.post(f"{fleet}/models", json=REPAIRED),
        api.post(f"{model['location']}/policies", json=COSTS | STUDIES),
        api.post(f"{policy['location']}/backtests", json=BACKTEST),
        api.post(f"{policy['location']}/bootstraps", json={"replicates": 20}),
        api.post(f"{fleet}/forecasts", json=FORECAST),
        api.post(f"{fleet}/comparisons", json=COMPARISON),
        api.post(f"{fleet}/trends", json={}),
    ]
    # They must have ended before any other step changes their records.
    later, plan.steps = plan.steps, []
    for job in jobs:
        plan.step("GET", ok(job, 202)["location"])
    plan.step("GET", f"{changing}/inspections")
    plan.step("POST", f"{changing}/inspections", {"asset": "P1", "meter": 150, "readings": {"Fe": 7}})
    plan.steps += later


def _pending_delivery(api, plan, deployment, fleet, url):
    """Made by a command while no server runs, it has never been tried, and is due at any date."""
    webhook = ok(api.post(f"{fleet}/webhooks", json={"url": url, "events": ["decision.changed"]}))
    deployment.api.kill()
    (deployment.folder / "new.csv").write_text("asset,meter,event\nP0,0,install")
    imported = deployment.run("import", "new.csv", "--fleet", "changing", "--kind", "events")
    assert imported.returncode == 0, imported.stderr
    plan.webhook = webhook | {"list": f"{fleet}/webhooks", "pending_asset": "P0"}

"""The library, against the service: the same numbers and errors, and nothing left behind."""

import gc
import json
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import wearline
from tests.client import PUMP_COSTS, PUMPS, ok
from tests.servers import ADMIN_KEY, ROOT
from wearline.core.errors import Unauthenticated
from wearline.demo import FLEET, MODEL

OF_THE_JOB = {
    "id",
    "fleet",
    "location",
    "created_at",
    "ended_at",
    "created_by",
    "model",
    "policy",
    "parts",
    "fitted_on",
}


def figures(answer):
    return {name: value for name, value in answer.items() if name not in OF_THE_JOB}


def load_pumps():
    files = {kind: PUMPS / f"{kind}.csv" for kind in ("events", "inspections")}
    return wearline.load(**files, measurements=FLEET["measurements"], age_unit="days")


@pytest.fixture(scope="module")
def fleet():
    return load_pumps()


@pytest.fixture(scope="module")
def policy(fleet):
    return fleet.fit(**MODEL).optimise(**PUMP_COSTS)


@pytest.mark.slow
def test_it_gives_the_numbers_of_the_service(policy, api):
    served = api.pump_fleet()
    model = api.model(served, MODEL)
    made = api.policy(model, PUMP_COSTS)
    api.activate(served, made)
    backtest = api.succeeded(api.post(f"{made['location']}/backtests", json={"folds": 2}))
    forecast = api.succeeded(api.post(f"{served}/forecasts", json={"period": 30, "periods": 2}))

    assert policy.model.parameters == model["parameters"]
    assert policy.model.parameters.beta == policy.model.answer.parameters.beta == pytest.approx(1.46437, abs=1e-5)
    assert figures(policy.to_dict()) == figures(made)
    assert [*map(figures, policy.advise())] == [*map(figures, api.items(f"{served}/recommendations"))]
    assert figures(policy.backtest(folds=2).to_dict()) == figures(backtest)
    assert figures(policy.forecast(period=30, periods=2).to_dict()) == figures(forecast)


@pytest.mark.parametrize("kind", ["weibull_phm", "intensity", "wear", "forest"])
@pytest.mark.slow
def test_a_model_of_any_kind_advises_alike_once_loaded_or_posted(kind, fleet, deployment, api, tmp_path):
    fields = {"weibull_phm": MODEL, "intensity": {"preset": "trend_renewal"}, "wear": {"readings": ["RF53H"]}}
    model = fleet.fit(kind=kind, **fields.get(kind, {}))
    costs = PUMP_COSTS | {"rule": "rul_bound"}

    def lives_left(advice):
        return {each["asset"]: (each["decision"], each["rul"]) for each in advice}

    expected = lives_left(model.optimise(**costs).advise())
    model.save(tmp_path / "model.json")
    loaded = wearline.load_model(tmp_path / "model.json")
    loaded.fleet.add(events=PUMPS / "events.csv", inspections=PUMPS / "inspections.csv")
    assert lives_left(loaded.optimise(**costs).advise()) == expected
    assert "fitted_elsewhere" in [each.code for each in loaded.warnings]

    served = api.pump_fleet()
    posted = model.post(deployment.url, key=ADMIN_KEY, fleet=served.rpartition("/")[2])
    api.activate(served, api.policy(posted, costs))
    assert lives_left(api.items(f"{served}/recommendations")) == expected
    assert not ok(api.get(f"{posted.location}/freshness"))["behind"]
    (tmp_path / "back.json").write_bytes(api.get(f"{posted.location}/file").content)
    assert wearline.load_model(tmp_path / "back.json").parameters == model.parameters
    assert "Estimates" in str(model)


def test_a_model_file_is_refused_where_it_would_mislead(policy, deployment, tmp_path):
    policy.model.save(path := tmp_path / "model.json")
    with pytest.raises(wearline.Conflict, match="age in days, and the fleet in hours"):
        wearline.load_model(path, wearline.load(age_unit="hours"))
    with pytest.raises(wearline.Conflict, match="RF53H in mm/s, and the fleet in in/s"):
        wearline.load_model(path, wearline.load(age_unit="d", measurements=[{"name": "RF53H", "unit": "in/s"}]))
    with pytest.raises(Unauthenticated):
        policy.model.post(deployment.url, key="wrong", fleet="pumps")
    text = path.read_text()
    path.write_text(json.dumps(json.loads(text), indent=2), encoding="utf-8-sig")
    assert wearline.load_model(path).parameters == policy.model.parameters
    for content, code in (
        (text.replace('"beta":1.', '"beta":2.'), "damaged_model_file"),
        (text[:-9], "damaged_model_file"),
        (text.replace('"version":1', '"version":2'), "model_too_new"),
        ("asset,meter", "not_a_model_file"),
    ):
        path.write_text(content)
        with pytest.raises(wearline.Refusal) as raised:
            wearline.load_model(path)
        assert raised.value.code == code


def test_errors_are_those_of_the_service_and_leave_the_fleet_usable(fleet, api):
    request = {"covariates": ["Iron"]}
    served = api.fails(api.post(f"{api.pump_fleet()}/models", json=request))
    with pytest.raises(wearline.Invalid) as raised:
        fleet.fit(**request)
    assert (raised.value.code, raised.value.detail) == (served["code"], served["detail"])
    with pytest.raises(wearline.Invalid, match="covariate: Extra inputs"):
        fleet.fit(covariate="RF53H")

    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fleet.analyse(**PUMP_COSTS, progress=interrupt)
    names = pd.Index(["RF53H", "RF54H"])
    assert fleet.fit(covariates=names, shape=np.float32(1.5)).parameters["beta"] == 1.5


def test_a_model_gives_its_transitions_over_its_policys_interval(policy):
    found = policy.model.transitions()
    assert found.interval == policy.inspection_interval
    assert [sum(row) for row in found.tables[0].probabilities] == pytest.approx([1] * len(found.tables[0].states))


@pytest.mark.slow
def test_new_records_change_the_advice(policy, tmp_path):
    policy.model.save(tmp_path / "model.json")
    own = wearline.load_model(tmp_path / "model.json", load_pumps()).optimise(**PUMP_COSTS)
    assert own.advise("PC1232")[0]["decision"] == "dont_replace"
    own.fleet.add(inspections=[{"asset": "PC1232", "meter": 800, "RF53H": 14, "RF54H": 9}])
    assert own.advise("PC1232")[0]["decision"] == "replace"


@pytest.mark.slow
def test_a_fleet_too_large_for_one_piece_or_one_page_is_advised_whole(monkeypatch):
    monkeypatch.setattr("wearline.advice.activation._SWITCH_SECONDS", 0)
    fleet = wearline.load(lifetimes={"time": np.arange(1.0, 1101), "event": np.zeros(1100)}, age_unit="days")
    policy = fleet.fit(parameters={"beta": 3, "eta": 1000}).optimise(**PUMP_COSTS, rule="age")
    advice = policy.advise()
    assert len({each.asset for each in advice}) == 1100
    assert all((each.decision == "replace") == (each.age >= policy.replacement_age) for each in advice)


@pytest.mark.slow
def test_results_print_and_give_tables_and_figures(policy):
    assert "Cost per day: 216.2" in str(policy)
    assert "27 lives: 11 failed, 8 removed as planned, 8 running" in repr(policy.fleet)
    assert "PC1131" in policy.advise()._repr_html_()
    rules = pd.DataFrame(policy.tables["alternatives"]).set_index("rule")
    assert rules.cost_rate["control_limit"] == policy.cost_rate
    figure = policy.chart("decision", asset="PC1232")
    assert figure.axes[0].get_title("left") == "Decision chart: PC1232"
    assert "<svg" in figure._repr_svg_()
    assert {"cost_curve", "warning_level"} <= policy.charts().keys()
    assert policy.fleet.trend().verdict == "deteriorating"
    assert "RF043H is 250" in str(policy.fleet.check())
    assert "Cost per day" in str(policy.bootstrap(replicates=20))
    with pytest.raises(wearline.NotFound, match="There are: cost_curve"):
        policy.chart("costs")


def test_a_chart_refuses_a_wrong_option(policy):
    with pytest.raises(wearline.Invalid, match="assett: these charts take no options"):
        policy.chart_data(assett="PC1232")
    with pytest.raises(wearline.Invalid, match="Iron"):
        policy.chart_data(asset="PC1232", measurement="Iron")
    assert policy.model.chart_data().keys() < policy.model.chart_data(covariate="RF53H").keys()


def test_a_models_summary_has_its_bounds_and_a_life_models_its_ranking_and_b_lives(fleet, policy):
    estimates = {row["parameter"]: row for row in policy.model.tables["parameters"]}
    assert [*estimates] == ["beta", "eta", "gamma RF53H", "gamma RF54H"]
    found = policy.model.evidence.estimates
    tests = {"wald_p": found.shape.wald.p_value, "likelihood_ratio_p": found.shape.likelihood_ratio.p_value}
    assert estimates["beta"] == {"parameter": "beta", **found.beta, **tests}

    model = fleet.fit(kind="life", ages=[300], confidence=0.9)
    assert all(model.tables[name] == getattr(model, name) for name in ("b_lives", "reliabilities", "ranking"))
    said = str(model)
    assert said.startswith(f"Model: Life distribution, {model.distribution}")
    assert all(each in said for each in ("B-lives", "90% range", "Lognormal", f"{model.ranking[0].bic:.1f}"))
    by_age = model.optimise(**PUMP_COSTS, rule="age", sensitivity={"cost_ratios": [3, 10]})
    assert {3, 10} <= {row["cost_ratio"] for row in by_age.tables["sensitivity"]}
    assert "It replaces at the age of" in str(by_age)


def test_intensity_models_are_compared(fleet):
    found = fleet.compare(candidates=[{"baseline": "log_linear"}, {"preset": "trend_renewal"}], folds=0)
    first, second = found.tables["candidates"]
    assert first["aic"] == found.candidates[0].aic < second["aic"]
    assert "Trend renewal" in str(found)


@pytest.mark.slow
def test_joined_components_have_charts_of_each_part_and_share_stops(tmp_path):
    events = [
        {"asset": 7, "component": component, "event": event, "meter": meter}
        for component in ("seal", "bearing")
        for event, meter in (("install", 0), ("running", 380))
    ]
    fleet = wearline.load(events=events, inspections=[{"asset": 7, "meter": 300, "noise": 1}], age_unit="days")
    costs = {"preventive_cost": 1000, "failure_cost": 6000, "rule": "age"}
    parts = [
        fleet.fit(component=component, parameters={"beta": 3, "eta": eta}).optimise(**costs)
        for component, eta in (("seal", 500), ("bearing", 900))
    ]
    joined = fleet.join(parts)
    assert [row["replacement_age"] for row in joined.tables["components"]] == [each.replacement_age for each in parts]
    assert "Where the failures come from" in str(joined)
    seal, bearing = (joined.chart_data(asset=7, policy=each.id)["remaining_life"] for each in parts)
    assert seal != bearing
    with pytest.raises(wearline.Invalid, match="not one of the active policy"):
        joined.chart_data(asset=7, policy=999)
    joined.report(tmp_path / "report.html")
    assert "Each component" in (tmp_path / "report.html").read_text()

    study = joined.opportunities(shared_cost=700)
    assert study.cost_rate < study.cost_rate_apart
    assert "With shared stops it costs" in str(study)
    [other] = study.advise(7, stopped_for="seal").components
    assert (other.component, other.replace) == ("bearing", True)


@pytest.mark.slow
def test_a_tag_stays_text_in_a_terminal_and_in_a_report(policy, tmp_path):
    policy.model.save(tmp_path / "model.json")
    model, tag = wearline.load_model(tmp_path / "model.json"), "<b>[red]$x$"
    model.fleet.add(
        events=[{"asset": tag, "event": "install", "meter": 0}],
        inspections=[{"asset": tag, "meter": meter, "RF53H": 1, "RF54H": 1} for meter in (20, 40)],
    )
    own = model.optimise(**PUMP_COSTS)
    own.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert tag in str(own.advise())
    assert "<b>" not in page
    assert "Decision chart: &lt;b&gt;[red]$x$" in page


def test_a_fleet_that_is_dropped_frees_its_memory():
    fleet = wearline.load(age_unit="days")
    pool = fleet._workspace._database.engine.pool
    assert pool.checkedout() == 1
    del fleet
    gc.collect()
    assert pool.checkedout() <= 0


def test_the_readmes_lines_start_no_process_leave_no_file_and_need_no_frames(tmp_path):
    lines = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]
    guard = (
        "import sys\n"
        "sys.modules.update(pandas=None, polars=None)\n"
        "import wearline\n"
        "assert not {'numpy', 'pydantic', 'sqlalchemy'} & sys.modules.keys()\n"
        "STARTS = 'subprocess.Popen', 'os.fork', 'os.posix_spawn', 'socket.connect'\n"
        "sys.addaudithook(lambda event, _: event in STARTS and sys.exit(event))\n"
    )
    (tmp_path / "wearline").symlink_to(ROOT / "wearline")
    (temporary := tmp_path / "temporary").mkdir()
    environment = {"PYTHONPATH": str(ROOT), "TMPDIR": str(temporary), "WEARLINE_DATABASE_URL": "nonsense"}
    run = subprocess.run(
        [sys.executable, "-W", "error", "-c", guard + lines],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert (run.returncode, run.stderr) == (0, "")
    assert len([*filter(None, lines.splitlines())]) == 5
    assert "PC1131" in run.stdout
    assert sorted(each.name for each in (*tmp_path.iterdir(), *temporary.iterdir())) == ["temporary", "wearline"]


def test_advice_counts_every_life_that_a_row_stands_for_and_its_charts_name_the_asset():
    lives = {"time": [800, 900, 1000, 50, 950], "event": [1, 1, 1, 0, 0], "count": [2, 2, 2, 4, 9]}
    model = wearline.load(lifetimes=lives, age_unit="hours").fit(kind="life", shape=4)
    policy = model.optimise(preventive_cost=1, failure_cost=10)
    advice = policy.advise()
    assert "Of 13 in service, replace 9 now" in str(advice)
    assert [row["count"] for row in advice.tables["advice"]] == [9, 4]
    assert all(advice[0].asset in chart.title for chart in policy.chart_data(asset=advice[0].asset).values())


def test_a_policy_says_when_a_fixed_age_may_cost_less(policy):
    files = {kind: PUMPS / f"{kind}.csv" for kind in ("events", "inspections")}
    dearer = wearline.load(**files, age_unit="days").fit(covariates=["RF53H", "RF54H"]).optimise(**PUMP_COSTS)
    assert dearer.cost_rate > dearer.alternatives.age.cost_rate
    assert ["may cost less" in each.describe().sentences[0] for each in (dearer, policy)] == [True, False]


def test_a_model_file_opens_as_powershell_saves_it(policy, tmp_path):
    policy.model.save(path := tmp_path / "model.json")
    path.write_text(path.read_text(encoding="utf-8"), encoding="utf-16")
    assert wearline.load_model(path).parameters == policy.model.parameters


def test_the_ages_on_a_probability_plot_are_not_crowded():
    lives = {"time": [6700, 9120, 12200, 14300, 17520, 20100, 22700, 27490]}
    plot = wearline.load(lifetimes=lives, age_unit="km").fit(kind="life", shape=3).chart("probability")
    ticks = plot.axes[0].get_xticks()
    assert len(ticks) >= 3
    assert min(ticks[1:] / ticks[:-1]) > 1.3

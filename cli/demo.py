"""The demo command: starts a server, and takes two fleets' records through its API as any client would."""

import json
import secrets
import socket
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import httpx
import typer
import uvicorn
from pydantic import SecretStr
from rich import box
from rich.console import Console
from rich.table import Table

from cli.options import open_database
from cli.servers import address_of, api_server, listen
from wearline import demo as pumps
from wearline.access.sign_ins import make_link
from wearline.core.errors import Conflict, Refusal
from wearline.core.settings import Settings
from wearline.demo import trucks

console = Console(highlight=False, markup=False)


def run_demo(serve: bool, host: str, port: int | None, data_dir: Path | None, with_trucks: bool) -> None:
    with tempfile.TemporaryDirectory(prefix="wearline-demo-") as scratch:
        key = Settings().admin_key or SecretStr(f"wl_{secrets.token_urlsafe(32)}")
        # Never the configured database: that one holds a plant's own records.
        settings = Settings(
            database_url=None, broker_url=None, admin_key=key, log_level="warning", data_dir=data_dir or Path(scratch)
        )
        listener = _listen(host, port if serve else 0)
        with open_database(settings) as database:
            with database.write() as session:
                link = make_link(session, settings)
            server = api_server(database)
            with ThreadPoolExecutor(1) as pool:  # the server keeps the main thread, which gets the signals
                client_run = pool.submit(
                    _run_client,
                    server,
                    address_of(listener),
                    key.get_secret_value(),
                    link,
                    serve,
                    serve and with_trucks,
                )
                server.run([listener])
                client_run.result()


def _listen(host: str, port: int | None) -> socket.socket:
    try:
        return listen(host, 8000 if port is None else port)
    except Conflict:
        if port is not None:
            raise
        return listen(host, 0)


def _run_client(
    server: uvicorn.Server, address: str, key: str, link: str, keep_serving: bool, with_trucks: bool
) -> None:
    headers = {"Authorization": f"Bearer {key}"}
    with httpx.Client(base_url=address, headers=headers, timeout=120, trust_env=False) as client:
        try:
            _run_pumps(client)
            fleet = _load_trucks(client) if with_trucks else None
        except BaseException:
            server.should_exit = True
            raise
        if not keep_serving:
            server.should_exit = True
            return
        _print_invitation(address, key, link)
        try:
            if fleet:
                _analyse_trucks(client, fleet, address)
        except Refusal as refusal:
            typer.echo(f"The trucks' analysis did not finish. {refusal}")
        except httpx.TransportError:
            if not server.should_exit:  # else the demo was stopped meanwhile
                raise


def _run_pumps(client: httpx.Client) -> None:
    fleet = "/v1/fleets/pumps"
    if client.get(fleet).is_error:
        _answer(client, client.post("/v1/fleets", json=pumps.FLEET))
    for kind in ("events", "inspections"):
        file = (pumps.FOLDER / f"{kind}.csv").read_bytes()
        _answer(client, client.post(f"{fleet}/imports", params={"kind": kind}, content=file))
    lives = _answer(client, client.get(f"{fleet}/histories"))["items"]
    failures = sum(life["ending"] == "failure" for life in lives)
    console.print(f"Slurry pumps at SASOL's Twistdraai plant (Vlok, 2001): {len(lives)} lives, {failures} failures\n")

    model = _answer(client, client.post(f"{fleet}/models", json=pumps.MODEL))
    _print_model(model)
    policy = _answer(client, client.post(f"{model['location']}/policies", json=pumps.COSTS))
    _print_policy(policy)
    _answer(client, client.put(f"{fleet}/policy", json={"policy": policy["id"]}))
    _print_advice(_answer(client, client.get(f"{fleet}/recommendations"))["items"])


def _load_trucks(client: httpx.Client) -> str:
    """Import them, and give them a quick first policy to go by during their analysis. Returns the fleet's path."""
    found = client.get(f"/v1/fleets/{trucks.FLEET['name']}")
    made = _answer(client, client.post("/v1/fleets", json=trucks.FLEET) if found.is_error else found)
    fleet = f"/v1/fleets/{made['id']}"
    if made["policy"] is None:  # a kept database has them already
        files = trucks.exports_up_to(date.fromisoformat(made["created_at"][:10]))
        installs = trucks.first_installs(files["events"])
        _answer(client, client.post(f"{fleet}/imports", params={"kind": "events"}, content=installs))
        for kind, file in files.items():
            options = {"kind": kind, "mapping": json.dumps(trucks.MAPPINGS[kind])}
            _answer(client, client.post(f"{fleet}/imports", params=options, content=file))
        model = _answer(client, client.post(f"{fleet}/models", json=trucks.FIRST_MODEL))
        policy = _answer(client, client.post(f"{model['location']}/policies", json=trucks.COSTS))
        _answer(client, client.put(f"{fleet}/policy", json={"policy": policy["id"]}))
    console.print("The engines of 30 simulated haul trucks are on the worklist too, dated up to today.\n")
    return fleet


def _analyse_trucks(client: httpx.Client, fleet: str, address: str) -> None:
    """Analyse them, activate the choice, and act on the two most urgent as a planner might."""
    if _answer(client, client.get(f"{fleet}/actions"))["items"]:  # a kept database has been through this
        return
    typer.echo("The trucks are being analysed, and go by a simple model of their iron until that is done.")
    analysis = _answer(client, client.post(f"{fleet}/analyses", json=trucks.COSTS), pause=1.0)
    _answer(client, client.put(f"{fleet}/policy", json={"policy": analysis["policy"]}))
    first, second, *_ = _answer(client, client.get("/v1/worklist", params={"fleet": str(trucks.FLEET["name"])}))[
        "items"
    ]
    until = (date.today() + timedelta(14)).isoformat()
    for action in (
        {"asset": first["asset"], "status": "ordered", "work_order": "WO-103844", "note": "An example"},
        {"asset": second["asset"], "status": "deferred", "until": until, "note": "An example: the bay is full"},
    ):
        _answer(client, client.post(f"{fleet}/actions", json=action))
    typer.echo(f"The trucks now go by their analysis: {address}/analyses/{analysis['id']}\n{analysis['summary']}")


def _answer(client: httpx.Client, response: httpx.Response, pause: float = 0.05) -> Any:
    """The response's body; for long work, the result once it is there."""
    body = response.json()
    while response.status_code == 202 and not body["ended_at"]:
        time.sleep(pause)
        body = client.get(response.headers["location"]).json()
    if problem := body if response.is_error else body.get("error"):
        raise Refusal(problem["code"], problem["detail"])
    return body


def new_table(title: str, *columns: str) -> Table:
    table = Table(*columns, title=title, title_justify="left", title_style="bold", box=box.SIMPLE_HEAD)
    for column in table.columns[1:]:
        column.justify = "right"
    return table


def _print_model(model: dict[str, Any]) -> None:
    parameters, errors = model["parameters"], model["standard_errors"]
    table = new_table("Model: Weibull proportional hazards", "Parameter", "Estimate", "Standard error")
    table.add_row("shape beta", f"{parameters['beta']:.6g}", f"{errors['beta']:.4g}")
    table.add_row("scale eta (days)", f"{parameters['eta']:.6g}", f"{errors['eta']:.4g}")
    for each in parameters["covariates"]:
        table.add_row(f"gamma {each['name']}", f"{each['gamma']:.6g}", f"{errors['gamma'][each['name']]:.4g}")
    console.print(table)
    for warning in model["warnings"]:
        console.print(f"Warning: {warning['message']}\n")


def _print_policy(policy: dict[str, Any]) -> None:
    alternatives = policy["alternatives"]
    costs = {
        "Replace on age and condition": policy["cost_rate"],
        "Replace at the best age": alternatives["age"]["cost_rate"],
        "Run to failure": alternatives["run_to_failure"]["cost_rate"],
    }
    title = "Policy: {preventive_cost:,} rand planned, {failure_cost:,} failed".format_map(pumps.COSTS)
    table = new_table(title, "Rule", "Rand a day", "Saving")
    for rule, cost in costs.items():
        table.add_row(rule, f"{cost:.3f}", f"{1 - cost / costs['Run to failure']:.0%}")
    console.print(table)


def _print_advice(recommendations: list[dict[str, Any]]) -> None:
    columns = ("Pump", "Age", "Decision", "Fails by next inspection", "Days left (90% range)")
    table = new_table("Advice, most urgent first", *columns)
    words = {"replace": "REPLACE", "dont_replace": "don't replace", "no_advice": "no advice"}
    for advice in recommendations:
        figures = ["", ""]
        if life := advice["rul"]:
            figures = [
                f"{advice['failure_probability']:.0%}",
                "{mean:.0f} ({lower:.0f} to {upper:.0f})".format_map(life),
            ]
        table.add_row(advice["asset"], f"{advice['age']:g}", words[advice["decision"]], *figures)
    console.print(table)


def _print_invitation(address: str, key: str, link: str) -> None:
    typer.echo(f"Serving on {address}")
    typer.echo(f"Open the pages, signed in: {address}/sign-in?link={link}")
    typer.echo(f"The API is described at {address}/docs. Post an inspection, or stop with Ctrl-C:\n")
    typer.echo(f"  curl {address}/v1/fleets/pumps/inspections -H 'Authorization: Bearer {key}' \\")
    typer.echo("""    --json '{"asset": "PC1232", "meter": 800, "readings": {"RF53H": 14, "RF54H": 9}}'\n""")

"""The demo command: starts a server, and takes two fleets' records through its API as any client would."""

import json
import secrets
import socket
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import httpx
import typer
import uvicorn
from pydantic import SecretStr

from cli.options import open_database
from cli.servers import address_of, api_server, listen
from wearline import demo as pumps
from wearline.access.sign_ins import make_link
from wearline.core.answers import as_fields
from wearline.core.errors import Conflict, Refusal
from wearline.core.settings import Settings
from wearline.core.summary import Units
from wearline.demo import trucks
from wearline.summaries import each_warning_once, summarise
from wearline.summaries.plans import of_advice
from wearline.summaries.text import as_text

_DIGITS = 6  # enough to compare the pumps' estimates with those in Vlok's thesis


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
            server, address, secret = api_server(database), address_of(listener), key.get_secret_value()
            with ThreadPoolExecutor(1) as pool:  # the server keeps the main thread, which gets the signals
                client_run = pool.submit(_run_client, server, address, secret, link, serve, serve and with_trucks)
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
    typer.echo(f"Slurry pumps at SASOL's Twistdraai plant (Vlok, 2001): {len(lives)} lives, {failures} failures\n")

    model = _answer(client, client.post(f"{fleet}/models", json=pumps.MODEL))
    policy = _answer(client, client.post(f"{model['location']}/policies", json=pumps.COSTS))
    _answer(client, client.put(f"{fleet}/policy", json={"policy": policy["id"]}))
    advice = as_fields(_answer(client, client.get(f"{fleet}/recommendations")))["items"]
    units = Units(str(pumps.FLEET["age_unit"]), str(pumps.FLEET["currency"]), _DIGITS)
    shown = [replace(summarise(as_fields(job), units), sections=()) for job in (model, policy)]
    for summary in each_warning_once([*shown, of_advice(advice, {}, units)]):
        typer.echo(f"{as_text(summary)}\n")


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
    typer.echo("The engines of 30 simulated haul trucks are on the worklist too, dated up to today.\n")
    return fleet


def _analyse_trucks(client: httpx.Client, fleet: str, address: str) -> None:
    """Analyse them, activate the choice, and act on the two most urgent as a planner might."""
    if _answer(client, client.get(f"{fleet}/actions"))["items"]:  # a kept database has been through this
        return
    typer.echo("The trucks are being analysed, and go by a simple model of their iron until that is done.")
    analysis = _answer(client, client.post(f"{fleet}/analyses", json=trucks.COSTS), pause=1.0)
    _answer(client, client.put(f"{fleet}/policy", json={"policy": analysis["policy"]}))
    worklist = client.get("/v1/worklist", params={"fleet": str(trucks.FLEET["name"])})
    first, second, *_ = _answer(client, worklist)["items"]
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


def _print_invitation(address: str, key: str, link: str) -> None:
    typer.echo(f"Serving on {address}")
    typer.echo(f"Open the pages, signed in: {address}/sign-in?link={link}")
    typer.echo(f"The API is described at {address}/docs. Post an inspection, or stop with Ctrl-C:\n")
    typer.echo(f"  curl {address}/v1/fleets/pumps/inspections -H 'Authorization: Bearer {key}' \\")
    typer.echo("""    --json '{"asset": "PC1232", "meter": 800, "readings": {"RF53H": 14, "RF54H": 9}}'\n""")

"""Posting an inspection and getting stored advice, against a bare FastAPI route that inserts one row.

python -m benchmarks.posting [--posts N] [--clients N]

Both are one process on the same PostgreSQL, with a synchronous SQLAlchemy engine, and take turns under the same load.
"""

import argparse
import asyncio
import json
import re
import statistics
import sys
import time
from pathlib import Path

import psycopg
import uvicorn
from fastapi import FastAPI
from pydantic import BaseModel
from sqlalchemy import create_engine, text

from benchmarks.rig import production
from tests.client import Client, ok
from tests.servers import ROOT, Process, accepts, free_port

ASSETS, EARLIER_INSPECTIONS, ROUNDS, BATCH = 1_000, 10, 3, 100


class Inspection(BaseModel):
    asset: str
    meter: float
    readings: dict[str, float]


def serve_bare(database_url: str, port: int) -> None:
    engine, app = create_engine(database_url, pool_size=16), FastAPI()
    insert = text("INSERT INTO bare (asset, meter, readings) VALUES (:asset, :meter, :readings) RETURNING id")

    @app.post("/", status_code=201)
    def post(new: Inspection) -> dict[str, int]:
        with engine.begin() as connection:
            return {"id": connection.scalar(insert, dict(new) | {"readings": json.dumps(new.readings)})}

    uvicorn.run(app, host="127.0.0.1", port=port, log_level="warning")


async def posts_a_second(port: int, path: str, key: str, numbers: range, clients: int) -> float:
    """The client is bare sockets, to leave the processor to the server."""
    waiting = iter(numbers)

    async def client() -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        for number in waiting:
            readings = {"RF53H": number % 17, "RF54H": number % 5}
            body = json.dumps({"asset": f"P{number % ASSETS}", "meter": 200 + number // ASSETS, "readings": readings})
            head = f"POST {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer {key}\r\n"
            writer.write(f"{head}Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode())
            answer = (await reader.readuntil(b"\r\n\r\n")).decode()
            content = await reader.readexactly(int(re.findall(r"content-length: (\d+)", answer)[0]))
            if not answer.startswith("HTTP/1.1 201") or (path != "/" and b'"median"' not in content):
                raise RuntimeError(content)
        writer.close()

    began = time.perf_counter()
    await asyncio.gather(*(client() for _ in range(clients)))
    return len(numbers) / (time.perf_counter() - began)


def batch_rate(api: Client, fleet: str) -> float:
    items = [
        {"asset": f"P{asset}", "meter": 300, "readings": {"RF53H": asset % 17, "RF54H": 1}} for asset in range(ASSETS)
    ]
    began = time.perf_counter()
    for first in range(0, ASSETS, BATCH):
        ok(api.post(f"{fleet}/inspections/batch", json={"items": items[first : first + BATCH]}))
    return ASSETS / (time.perf_counter() - began)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--posts", type=int, default=1_000, help="in each round")
    parser.add_argument("--clients", type=int, default=8)
    arguments = parser.parse_args()
    posts = arguments.posts
    with production() as (deployment, api):
        fleet, url, port = api.advised_fleet(), deployment.settings["database_url"], free_port()
        api.load(fleet, "events", "asset,meter,event\n" + "".join(f"P{asset},0,install\n" for asset in range(ASSETS)))
        rows = (f"P{asset},{15 * each},2,1\n" for asset in range(ASSETS) for each in range(EARLIER_INSPECTIONS))
        api.load(fleet, "inspections", "asset,meter,RF53H,RF54H\n" + "".join(rows))
        key = ok(api.post("/v1/keys", json={"name": "CMMS", "role": "report"}))["key"]
        with psycopg.connect(url, autocommit=True) as connection:
            connection.execute("CREATE TABLE bare (id bigserial PRIMARY KEY, asset text, meter float8, readings text)")
            connection.execute("ANALYZE")
        command = [sys.executable, "-c", f"from benchmarks.posting import serve_bare; serve_bare({url!r}, {port})"]
        deployment.processes.append(bare := Process(command, Path(deployment.folder) / "bare.log", cwd=ROOT))
        bare.wait_until(lambda: accepts(port))
        routes = (deployment.port, f"{fleet}/inspections"), (port, "/")
        rounds = [
            [
                asyncio.run(posts_a_second(*route, key, range(done * posts, (done + 1) * posts), arguments.clients))
                for route in routes
            ]
            for done in range(ROUNDS)
        ]
        batched = batch_rate(api, fleet)
    own, yardstick = map(statistics.median, zip(*rounds, strict=True))
    print(f"A bare insert: {yardstick:,.0f} a second")
    print(f"Posting with advice: {own:,.0f} a second, {own / yardstick:.2f} of that (target 0.5)")
    print(f"In batches of {BATCH}, from one client: {batched:,.0f} a second, {batched / yardstick:.2f} of it")


if __name__ == "__main__":
    main()

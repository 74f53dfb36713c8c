"""What a post and the decision chart cost as an asset's history grows.

python -m benchmarks.history [--inspections N ...] [--posts N]

Each asset has hourly inspections with dates, and a service after every tenth. They lie in one life, or in lives of a
hundred. The assets take turns, so that all meet the same load. Times are medians on the wall clock.
"""

import argparse
import statistics
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial

from benchmarks.rig import production
from tests.client import Client, ok

SERVICE_EVERY, LIFE, CHARTS = 10, 100, 3


def place(hours: float) -> tuple[float, str]:
    """The meter, in days, and the date."""
    return round(hours / 24, 4), (datetime(2000, 1, 1) + timedelta(hours=hours)).isoformat()


def readings(hour: int) -> dict[str, float]:
    return {"RF53H": hour * 7 % 30 / 10, "RF54H": hour * 3 % 20 / 10}


def load(api: Client, fleet: str, tag: str, count: int, life: int) -> None:
    events = [(0.0, "install"), *((hour + 0.25, "service") for hour in range(SERVICE_EVERY, count, SERVICE_EVERY))]
    events += [(hour + 0.5, each) for hour in range(life, count, life) for each in ("preventive", "install")]
    rows = {
        "events": ("event", [(*place(hours), event) for hours, event in events]),
        "inspections": ("RF53H,RF54H", [(*place(hour), *readings(hour).values()) for hour in range(1, count + 1)]),
    }
    for kind, (columns, cells) in rows.items():
        lines = "".join(f"{tag},{','.join(map(str, row))}\n" for row in cells)
        api.load(fleet, kind, f"asset,meter,date,{columns}\n{lines}")


def post(api: Client, fleet: str, tag: str, hour: int) -> None:
    meter, date = place(hour)
    if api.inspect(fleet, tag, meter, readings(hour), date=date)["recommendation"]["rul"] is None:
        raise RuntimeError(f"Advice on {tag} was withheld.")


def chart(api: Client, fleet: str, tag: str) -> None:
    ok(api.get(f"{fleet}/charts/decision", params={"asset": tag}))


def milliseconds(work: Callable[[], None]) -> float:
    began = time.perf_counter()
    work()
    return 1000 * (time.perf_counter() - began)


def measure(api: Client, counts: list[int], posts: int) -> None:
    fleet = api.advised_fleet()
    assets = {f"{shape} {count}": count for shape in ("one life", "many lives") for count in counts}
    for tag, count in assets.items():
        load(api, fleet, tag, count, count if tag.startswith("one") else LIFE)
    of_posts = [
        [milliseconds(partial(post, api, fleet, tag, count + turn + 1)) for tag, count in assets.items()]
        for turn in range(posts)
    ]
    of_charts = [[milliseconds(partial(chart, api, fleet, tag)) for tag in assets] for _ in range(CHARTS)]
    posting, charting = ([*map(statistics.median, zip(*each, strict=True))] for each in (of_posts, of_charts))
    print(f"{'Inspections':20}    a post  over the first (target 3)   the decision chart")
    for tag, a_post, a_chart in zip(assets, posting, charting, strict=True):
        print(f"{tag:20} {a_post:6.1f} ms {a_post / posting[0]:15.2f} {a_chart:28.0f} ms")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--inspections", type=int, nargs="+", default=[100, 1_000, 10_000])
    parser.add_argument("--posts", type=int, default=31, help="to each asset")
    arguments = parser.parse_args()
    with production() as (_, api):
        measure(api, arguments.inspections, arguments.posts)


if __name__ == "__main__":
    main()

import json
import re
import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

import wearline
from cli.app import app
from tests.servers import ROOT

COSTS = ["--age-unit", "hours", "--preventive-cost", "100", "--failure-cost", "1000"]


@pytest.fixture
def files(tmp_path):
    """Forty lives that wear out, with a reading of pure noise every 100 hours. Ten assets are still running."""
    random, events, inspections = np.random.default_rng(1), ["asset,event,meter"], ["asset,meter,noise"]
    for number, life in enumerate(np.r_[1000 * random.weibull(4, 40), np.linspace(150, 1050, 10)].round()):
        events += [f"A{number},install,0", f"A{number},{'failure' if number < 40 else 'running'},{life}"]
        inspections += [f"A{number},{age},{random.normal(9):.2f}" for age in range(100, int(life), 100)]
    for name, lines in (("b.csv", inspections), ("a.csv", events)):
        (tmp_path / name).write_text("\n".join(lines))
    return [str(tmp_path / name) for name in ("b.csv", "a.csv")]


@pytest.mark.slow
def test_files_in_any_order_become_json_a_report_and_a_model(files, tmp_path):
    outputs = ["--report", str(tmp_path / "out.html"), "--save-model", str(tmp_path / "model.json")]
    run = CliRunner().invoke(app, ["analyse", *files, *COSTS, *outputs, "--json"], catch_exceptions=False)
    found, page = json.loads(run.stdout), (tmp_path / "out.html").read_text()
    assert (found["verdict"], found["policy"]["inspection_interval"]) == ("readings_do_not_help", 100)
    assert {each["decision"] for each in found["advice"]} == {"replace", "dont_replace"}
    assert all(f">A{number}<" in page for number in range(40, 50))
    assert page.count("<svg") >= 3
    assert not re.search(r'<script|<link|<img|(src|href)="[^#]', page)
    assert wearline.load_model(tmp_path / "model.json").parameters == found["model"]["parameters"]


@pytest.mark.slow
def test_one_file_of_events_gives_a_summary(files):
    said = CliRunner().invoke(app, ["analyse", files[1], *COSTS], catch_exceptions=False).stdout
    assert all(each in said for each in ("50 lives: 40 failed", "Replace at a fixed age", "A49     REPLACE"))


def test_a_slip_is_named_before_the_work_begins(files):
    for arguments, cause in (
        ([files[0]], "b.csv reads as inspections"),
        ([*files, "--report", files[0]], "is one of the files to read"),
        ([*files, "--report", f"{files[0]}.d/out.html"], "There is no folder"),
        ([*files, "--mapping", "maximo"], "Say what each --mapping is for"),
        ([*files, "--inspection-interval", "-1"], "inspection_interval"),
    ):
        with pytest.raises(wearline.Refusal, match=cause):
            CliRunner().invoke(app, ["analyse", *arguments, *COSTS], catch_exceptions=False)


@pytest.mark.parametrize("arguments", [["--version"], ["--help"], ["import", "--help"]])
def test_help_and_the_version_import_nothing_slow(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "cli", *arguments]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    assert f"wearline {wearline.VERSION}" in run.stdout or "Usage" in run.stdout
    assert not re.search(r"\b(numpy|scipy|sqlalchemy|httpx)\b", run.stderr)

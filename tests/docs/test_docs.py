"""The commands in the docs, run against the demo as a reader would."""

import os
import re
import subprocess

import httpx
import pytest

from tests.forked import Forked
from tests.servers import ADMIN_KEY, ROOT, require
from wearline.core.settings import Settings

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with Forked(tmp_path_factory.mktemp("demo"), job_processes=1) as deployment:
        process = deployment.start("demo", "--port", "0", "--no-trucks")
        process.wait_until(lambda: "--json" in process.output())
        yield process.output()


@pytest.mark.parametrize("page", ["integration.md", "tutorial.md"])
def test_a_walk_through_prints_what_it_says(demo, page):
    require("curl"), require("jq")
    script = "".join(re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL))
    environment = os.environ | {"URL": re.search(r"Serving on (\S+)", demo)[1], "ADMIN_KEY": ADMIN_KEY, "no_proxy": "*"}
    run = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script],
        env=environment,
        cwd=ROOT,
        capture_output=True,
        text=True,
        check=False,
    )
    assert (run.returncode, run.stdout.splitlines()) == (0, re.findall(r"^# (.*)", script, re.MULTILINE)), run.stderr


def test_the_demo_prints_its_results_and_a_link_that_signs_in(demo):
    assert all(figure in demo for figure in ("1.46437", "216.19", "381.36", "PC1131"))
    with httpx.Client(trust_env=False, follow_redirects=True) as browser:
        assert "PC1131" in browser.get(re.search(r"signed in: (\S+)", demo)[1]).text


def test_links_lead_somewhere_and_every_setting_is_described():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            linked = page.parent / target if target else page
            assert linked.exists(), (page.name, target)
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE) if anchor else [""]
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], (
                page.name,
                anchor,
            )
    operation = (ROOT / "docs" / "operation.md").read_text()
    assert [name for name in Settings.model_fields if f"WEARLINE_{name.upper()}" not in operation] == []

import os
import subprocess
import sys

from tests.servers import ROOT


def test_the_wheel_holds_all_that_the_demo_and_the_pages_need(tmp_path):
    """Its dependencies come from the tests' own environment."""
    install = [
        "install",
        "--quiet",
        "--no-deps",
        "--no-index",
        "--no-compile",
        "--no-build-isolation",
        "--target",
        tmp_path / "site",
        ROOT,
    ]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    command, environment = (
        [tmp_path / "site" / "bin" / "wearline", "demo", "--no-serve"],
        {"PYTHONPATH": str(tmp_path / "site"), "WEARLINE_JOB_PROCESSES": "1"},
    )
    demo = subprocess.run(
        command, cwd=tmp_path, env=os.environ | environment, capture_output=True, text=True, check=False
    )
    assert (demo.returncode, "216.19" in demo.stdout) == (0, True), demo.stderr
    for folder in ("api/pages/templates", "api/pages/static"):
        assert {each.name for each in (tmp_path / "site" / folder).iterdir()} == {
            each.name for each in (ROOT / folder).iterdir()
        }

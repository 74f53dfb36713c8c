"""The slurry pumps of Vlok's thesis, with his choice of model and the plant's costs."""

from pathlib import Path

FOLDER = Path(__file__).parent / "pumps"

FLEET = {
    "name": "pumps",
    "age_unit": "days",
    "measurements": [{"name": name, "unit": "mm/s", "when_new": 0} for name in ("RF53H", "RF54H")],
    "currency": "R",
}
MODEL = {
    "covariates": [{"name": "RF53H", "bands": [5, 10, 15, 26.84]}, {"name": "RF54H", "bands": [3, 7, 11, 15]}],
    "interpolation": "midpoint",
    "transitions": {"method": "crossing"},
}
COSTS = {"preventive_cost": 25_000, "failure_cost": 162_200, "inspection_interval": 50}

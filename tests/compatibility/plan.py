"""What is to be asked of a database once it has been kept."""

from dataclasses import dataclass, field

LISTS = ("assets", "events", "inspections", "histories", "corrections", "mappings", "recommendations")
CHARTS = {
    "asset": ("decision", "remaining_life", "reliability"),
    "model": ("survival", "residuals", "residuals_expected", "residuals_uniform", "residuals_stabilised"),
    "covariate": ("cumulative_hazard", "average_hazard"),
    "policy": ("cost_curve", "warning_level", "inspection_interval"),
    "forecast": ("replacements", "spares"),
    "trend": ("mean_cumulative",),
}


@dataclass
class Plan:
    paths: list = field(default_factory=list)  # to read what is stored
    steps: list = field(default_factory=list)  # to make new things from it, in this order
    webhook: dict | None = None

    def step(self, method, path, body=None):
        self.steps.append({"method": method, "path": path, "body": body})

    def read_fleet(self, api, fleet):
        """Its records, its advice, and its jobs."""
        advice, *_ = api.items(f"{fleet}/recommendations")
        self.paths += [fleet, *(f"{fleet}/{name}" for name in LISTS), f"/v1/recommendations/{advice['id']}/reliability"]
        asset, measurement = advice["asset"], api.get(fleet).json()["measurements"][0]["name"]
        self.paths.append(f"{fleet}/charts/readings?asset={asset}&measurement={measurement}")
        for part in [f"&policy={part['policy']}" for part in advice["parts"]] or [""]:
            self._read_charts(api, fleet, "asset", f"?asset={asset}{part}")
        for job in api.items("/v1/jobs", fleet=fleet.rpartition("/")[2]):
            self._read_job(api, job)

    def _read_job(self, api, job):
        self.paths.append(location := job["location"])
        self._read_charts(api, location, job["job"])
        if job["job"] == "model" and job["status"] == "succeeded":
            self.paths.append(f"{location}/freshness")
            for covariate in api.get(location).json()["parameters"].get("covariates", [])[:1]:
                self._read_charts(api, location, "covariate", f"?covariate={covariate['name']}")

    def _read_charts(self, api, owner, kind, query=""):
        """Those that it has."""
        paths = (f"{owner}/charts/{chart}{query}" for chart in CHARTS.get(kind, ()))
        self.paths += [path for path in paths if api.get(path).status_code != 409]

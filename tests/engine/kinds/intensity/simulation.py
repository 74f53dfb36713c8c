"""Fleets drawn from intensities that are written out here, apart from the engine, and integrated on a fine grid."""

from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np

from engine.kinds.intensity.form import Form, Regressor, preset_form
from tests.engine.kinds.phm.hazard.cases import histories

LONGEST, INTERVAL, CELLS = 120.0, 20.0, 480  # a life is removed at LONGEST, and read every INTERVAL


def power(age, beta, eta):
    return beta / eta * (age / eta) ** (beta - 1)


def log_logistic(age, beta, eta, odds=1.0):
    return odds * power(age, beta, eta) / (1 + odds * (age / eta) ** beta)


def simulate(intensity, assets=600, lives=4, seed=1, frailty=0.0, readings=None):
    """`intensity` is given x (own age), t (total age), z, failures, life, asset and `past` (earlier lives' lengths).

    It may return a rate for each failure mode.
    """
    random = np.random.default_rng(seed)
    edges, read_at = np.linspace(0, LONGEST, CELLS + 1), np.arange(0, LONGEST, INTERVAL)
    x, everyone = (edges[1:] + edges[:-1]) / 2, np.arange(assets)
    frailties = random.gamma(1 / frailty, frailty, (assets, 1)) if frailty else 1.0
    end, failed, mode = np.zeros((assets, lives)), np.zeros((assets, lives), bool), np.full((assets, lives), "", "U9")
    z = readings(random, (assets, lives), read_at) if readings else random.normal(1, 1, (assets, lives, len(read_at)))
    for life in range(lives):
        now = SimpleNamespace(
            x=x,
            t=end.sum(axis=1, keepdims=True) + x,
            z=z[:, life, (x // INTERVAL).astype(int)],
            failures=failed.sum(axis=1, keepdims=True),
            life=life,
            asset=everyone[:, None],
            past=end[:, :life, None].transpose(1, 0, 2),
        )
        rates = intensity(now)
        rates = rates if isinstance(rates, dict) else {"": rates}
        ages = []
        for rate in rates.values():
            total = (
                np.pad(np.cumsum(np.broadcast_to(rate * frailties, now.t.shape), axis=1), ((0, 0), (1, 0))) * x[0] * 2
            )
            ages.append(
                [np.interp(draw, row, edges) for draw, row in zip(random.exponential(size=assets), total, strict=True)]
            )
        end[:, life] = np.min(ages, axis=0)
        failed[:, life] = end[:, life] < LONGEST
        mode[:, life] = np.where(failed[:, life], np.array(list(rates))[np.argmin(ages, axis=0)], "")
    life, number = np.nonzero(read_at < end.reshape(-1, 1))
    return histories(
        end.ravel(),
        failed.ravel(),
        np.column_stack([life, read_at[number], z.reshape(assets * lives, -1)[life, number]]),
        ["z"],
        asset=np.repeat(everyone, lives),
        origin=(np.cumsum(end, axis=1) - end).ravel(),
        running=np.zeros(assets * lives),
        mode=mode.ravel(),
    )


def with_noise(histories, seed, count=6):
    """Beside z: readings that are pure noise, and one that only follows the asset's total age."""
    random, rows = np.random.default_rng(seed), len(histories.age)
    clock = histories.origin[histories.life] + histories.age + random.normal(0, 5, rows)
    return replace(
        histories,
        names=("z", "clock", *(f"noise{each}" for each in range(count))),
        readings=np.column_stack([histories.readings, clock, random.normal(size=(rows, count))]),
        when_new=np.full(count + 2, np.nan),
        reset_by_service=np.zeros(count + 2, dtype=bool),
    )


@dataclass
class Case:
    form: Form
    intensity: object
    truth: list  # in the order of the estimates
    frailty: float = 0.0

    def fleet(self, **options):
        return simulate(self.intensity, frailty=self.frailty, **options)


def form(preset=None, covariates=("z",), **given):
    return preset_form(preset, covariates, interpolation="hold", **given)


def by_failures(now, first, later):
    return np.where(now.failures == 0, first, later)


def set_back(past, kept):
    virtual = 0.0
    for length in past:
        virtual = kept * (virtual + length)
    return virtual


PRESETS = {
    "stratified_hazards": Case(
        form("stratified_hazards"),
        lambda n: power(n.x, by_failures(n, 2.5, 1.4), by_failures(n, 110, 80)) * np.exp(0.5 * n.z),
        [2.5, 1.4, 110, 80, 0.5],
    ),
    "proportional_intensity": Case(
        form("proportional_intensity"), lambda n: np.exp(-5.5 + 0.006 * n.t + 0.5 * n.z), [0.006, -5.5, 0.5]
    ),
    "proportional_odds": Case(
        form("proportional_odds"), lambda n: log_logistic(n.x, 2.5, 80, np.exp(0.7 * n.z)), [2.5, 80, 0.7]
    ),
    "additive": Case(form("additive"), lambda n: power(n.t, 3, 170) + np.exp(-6 + 0.9 * n.z), [3, 170, 0.9, -6]),
    "pwp_total_time": Case(
        form("pwp_total_time"),
        lambda n: power(n.t, by_failures(n, 2, 1.5), by_failures(n, 120, 90)) * np.exp(by_failures(n, 0.6, 0.2) * n.z),
        [2, 1.5, 120, 90, 0.6, 0.2],
    ),
    "pwp_gap_time": Case(
        form("pwp_gap_time"),
        lambda n: power(n.x, by_failures(n, 2, 1.5), by_failures(n, 120, 70)) * np.exp(by_failures(n, 0.6, 0.2) * n.z),
        [2, 1.5, 120, 70, 0.6, 0.2],
    ),
    "accelerated_failure_time": Case(
        form("accelerated_failure_time"),
        lambda n: np.exp(0.3 * n.z) * power(n.x * np.exp(0.3 * n.z), 2, 110),
        [2, 110, 0.3],
    ),
    "extended_hazard": Case(
        form("extended_hazard"),
        lambda n: np.exp(0.4 * n.z) * log_logistic(n.x * np.exp(0.4 * n.z), 3, 70) * np.exp(-0.3 * n.z),
        [3, 70, -0.3, 0.4],
    ),
    "age_reduction": Case(
        form("age_reduction"),
        lambda n: power(n.x + 0.3 * (n.t - n.x), 2.5, 130) * np.exp(0.5 * n.z),
        [2.5, 130, 0.5, 0.7],
    ),
    "age_setback": Case(
        form("age_setback"),
        lambda n: power(n.x + set_back(n.past, 0.6), 2.5, 140) * np.exp(0.5 * n.z),
        [2.5, 140, 0.5, 0.4],
    ),
    "trend_renewal": Case(
        form("trend_renewal"),
        lambda n: power(n.x, 1.8, 150) * np.exp(0.5 * n.z + 0.005 * n.t),
        [1.8, 150, 0.5, 0.005],
    ),
}

COMBINATIONS = {
    "frailty": Case(form(frailty=True), lambda n: power(n.t, 1.5, 110) * np.exp(0.5 * n.z), [1.5, 110, 0.5, 0.6], 0.6),
    "parts": Case(
        form(parts=["seal", "bearing"], regressors=[Regressor("z", part="bearing")], clock="life", frailty=True),
        lambda n: {"seal": power(n.x, 1.2, 150), "bearing": power(n.x, 3, 120) * np.exp(0.6 * n.z)},
        [1.2, 150, 3, 120, 0.6, 0.3],
        0.3,
    ),
    "shift": Case(
        form(None, [], baseline="log_linear", setback="shift", strata={"tau": "life_number"}, last_stratum=3),
        lambda n: np.exp(-5.5 + 0.015 * (n.t - [0, 60, 130, 130][n.life])),
        [0.015, -5.5, 60, 130],
    ),
    "time_scale": Case(
        form(clock="life", time_scale=True, strata={"psi": "failure_number"}),
        lambda n: by_failures(n, 1, 1.5) * power(n.x * by_failures(n, 1, 1.5), 2, 120) * np.exp(0.5 * n.z),
        [2, 120, 0.5, 1.5],
    ),
    "accelerated_log_linear": Case(
        form("accelerated_failure_time", baseline="log_linear"),
        lambda n: np.exp(0.3 * n.z) * np.exp(-6 + 0.02 * n.x * np.exp(0.3 * n.z)),
        [0.02, -6, 0.3],
    ),
    "common_scale": Case(
        form(clock="life", strata={"beta": "failure_number", "gamma": "life_number"}),
        lambda n: power(n.x, by_failures(n, 2.5, 1.3), 100) * np.exp([0.6, 0.2, 0.2, 0.2][n.life] * n.z),
        [2.5, 1.3, 100, 0.6, 0.2],
    ),
}

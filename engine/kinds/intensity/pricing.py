"""What each rule costs over a horizon, by simulation, and the setting at which it costs least.

An ageing asset has no cycle that repeats. So a rule's Q and W are those of all the lives that end within the horizon,
and its cost rate is the whole cost over the whole time.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Progress, ignore_progress, stage
from engine.catalogue import warning
from engine.errors import Caveat, EngineError
from engine.kinds.intensity.assets import Assets, assets_of
from engine.kinds.intensity.fleet import RepairableFleet
from engine.kinds.intensity.rules import SimulatedRule
from engine.kinds.intensity.simulation import Simulator
from engine.options import LongRun, Options, RuleName
from engine.prediction.predictor import BEYOND_DATA
from engine.rules.search import bracket, cheapest_on_curve

LONGEST_HORIZON = 200  # typical lives
LONGEST_ASSUMED_HORIZON = 20  # typical lives
FEWEST_REPLACEMENTS = 3  # of an asset within the horizon; with fewer, the end of the horizon biases the rule
SEARCH_LIVES = 1_000  # simulated for each setting in the first search
FINAL_LIVES = 10_000  # for the reported cost, whose relative error goes as one over the root of the failures among them
_SETTINGS, _FINE_SETTINGS = 12, 7  # in the wide grid, and in the narrow one around its best
_FAILURES_TO_REGRESS = 200  # with fewer, the control variate's coefficient is too noisy, and ∫ λ stands for the count
_SEARCH_STREAM, _FINAL_STREAM = 0, 1  # of random numbers
# The wide grids. Prices run from a tenth of the ratio of costs to where hardly anything is replaced, and ages likewise.
_LOWEST_PRICE, _HIGHEST_PRICE = 10, 30  # the ratio is divided by the first; one plus it is multiplied by the second
_LEAST_PENALTY = 0.1  # of a planned replacement's loss, which keeps that ratio finite where a failure costs no more
_MOST_A_LIFE, _MOST_A_HORIZON, _LONGEST_AGE = 30, 1_000, 4  # replacements at the shortest age; typical lives


class Trial(NamedTuple):
    """How one setting of a rule did, for the mean asset."""

    setting: float  # infinite for never replacing
    failures: float
    planned: float
    loss_error: float  # the standard error of the loss, as a fraction of it

    def cycle(self, horizon: float) -> tuple[float, float, float]:
        """Q and W of the lives that end within the horizon, and no early failures."""
        endings = max(self.failures + self.planned, 1e-12)
        return self.failures / endings, horizon / endings, 0.0


@dataclass(frozen=True, eq=False)
class HorizonPricing:
    horizon: float
    runs: int
    trials: dict[str, Trial]  # each rule at its best setting
    curve: list[Trial]  # the policy's own rule at other settings, from fewer runs

    def outcome(self, trial: Trial, options: Options, is_age: bool = False) -> LongRun:
        return options.long_run(np.array(trial.cycle(self.horizon)), trial.setting if is_age else math.inf)

    def alternatives(self, options: Options) -> dict[str, LongRun]:
        return {rule: self.outcome(trial, options, rule in ("age", "block")) for rule, trial in self.trials.items()}


def horizon_of(fleet: RepairableFleet, options: Options) -> float:
    """As asked for, or else as far ahead as the mean asset's records reach back."""
    sample = fleet.require_sample()
    if options.horizon is None:
        return float(f"{min(sample.mean_record, LONGEST_ASSUMED_HORIZON * sample.typical_life):.2g}")
    if options.horizon > (longest := LONGEST_HORIZON * sample.typical_life):
        raise EngineError(
            "horizon_too_long",
            f"A horizon may hold about {LONGEST_HORIZON} lives. Give one below {0.95 * longest:.2g} for this fleet.",
        )
    return options.horizon


def starts_of(fleet: RepairableFleet, options: Options) -> Assets:
    """The assets as the horizon begins."""
    sample = fleet.require_sample()
    assets = assets_of(fleet.model, sample.states)
    if options.horizon_from == "today" and sample.in_service:
        return assets
    begun = assets.as_new() if options.horizon_from == "new" else assets.replaced(True)
    return replace(begun, readings=np.full(assets.readings.shape, np.nan))


def price(
    fleet: RepairableFleet,
    options: Options,
    progress: Progress = ignore_progress,
    rivals: Sequence[RuleName] = (),
    lives: int = FINAL_LIVES,
) -> HorizonPricing:
    """Prices the policy's own rule, running to failure, and any `rivals`.

    Each best setting is tried again on so many fresh `lives`, so that choosing it does not bias its cost.
    """
    simulation = _HorizonSimulation(fleet, options)
    rules = list(dict.fromkeys(["run_to_failure", *rivals, options.rule]))
    never, curve = np.array([math.inf]), list[Trial]()
    # A model whose failures come ever faster is refused here, on a few runs, before many are spent on it.
    # Those runs also show how many lives each holds.
    [pilot] = simulation.tried("run_to_failure", never, 1, _SEARCH_STREAM, stage(progress, 0.0, 0.0))
    simulation.lives_a_run = max(simulation.lives_a_run, 1 + pilot.failures)
    trials: dict[str, Trial] = {}
    for number, rule in enumerate(rules):
        watch = stage(progress, number / len(rules), (number + 1) / len(rules))
        if rule in ("run_to_failure", "rul_bound"):
            [trials[rule]] = simulation.tried(rule, never, lives, _FINAL_STREAM, watch)
            continue
        best, searched = simulation.search(rule, stage(watch, 0.0, 0.6))
        [found] = simulation.tried(rule, np.array([best]), lives, _FINAL_STREAM, stage(watch, 0.6, 1.0))
        left_alone = trials["run_to_failure"]
        pays = simulation.loss(found) < simulation.loss(left_alone) * (1 - found.loss_error) and found.planned > 0
        trials[rule] = found if pays else left_alone
        curve = searched if rule == options.rule else curve
    options.check_downtime(simulation.loss(trials[options.rule]))
    return HorizonPricing(simulation.horizon, simulation.repeats(lives) * len(simulation.starts.age), trials, curve)


class _HorizonSimulation:
    """Tries settings of rules on one fleet, over one horizon."""

    def __init__(self, fleet: RepairableFleet, options: Options) -> None:
        self.options, self.sample = options, fleet.require_sample()
        self.horizon, self.starts = horizon_of(fleet, options), starts_of(fleet, options)
        self.lives_a_run = 1 + self.horizon / self.sample.typical_life  # more, if assets age
        self.simulator = Simulator(fleet.model, self.sample)

    def loss(self, trial: Trial) -> float:
        return float(self.options.losses.rate(*trial.cycle(self.horizon)))

    def repeats(self, lives: int) -> int:
        """How often each asset must be run to give about so many lives."""
        return max(round(lives / (len(self.starts.age) * self.lives_a_run)), 2)

    def search(self, rule: RuleName, progress: Progress) -> tuple[float, list[Trial]]:
        """The best setting, from a wide grid and then a narrow one; and all that were tried."""
        grid = self._allowed(rule, self._wide_grid(rule))
        wide = self.tried(rule, grid, SEARCH_LIVES, _SEARCH_STREAM, stage(progress, 0.0, 0.5))
        low, high = bracket(grid, np.array([*map(self.loss, wide)]))
        grid = self._allowed(rule, np.geomspace(low, high, _FINE_SETTINGS))
        narrow = self.tried(rule, grid, 2 * SEARCH_LIVES, _SEARCH_STREAM, stage(progress, 0.5, 1.0))
        losses = np.array([*map(self.loss, narrow)])
        is_continuous = len(grid) == _FINE_SETTINGS and not self._is_in_whole_intervals(rule)
        setting = cheapest_on_curve(grid, losses) if is_continuous else grid[losses.argmin()]
        return float(setting), sorted([*(trial for trial in wide if not low <= trial.setting <= high), *narrow])

    def tried(self, rule: RuleName, settings: Floats, lives: int, stream: int, progress: Progress) -> list[Trial]:
        """How each setting does. All share their random numbers, as do all calls with the same `stream`."""
        shape = len(settings), self.repeats(lives), len(self.starts.age)
        setting, repeat, asset = np.indices(shape).reshape(3, -1)
        seed = 2 * (repeat * shape[2] + asset) + stream
        counts = np.zeros((3, len(seed)))
        rules = SimulatedRule(replace(self.options, rule=rule), self.sample)
        for step in self.simulator.run(rules, self.starts[asset], settings[setting], seed, self.horizon):
            counts[0, step.rows[step.failed]] += 1
            counts[1, step.rows[step.planned]] += 1
            counts[2, step.rows] += step.expected
            progress(min(float(step.time.min()) / self.horizon, 1.0))
        by_setting = counts.reshape(3, *shape).swapaxes(0, 1)
        return [self._trial(float(value), *own) for value, own in zip(settings, by_setting, strict=True)]

    def _trial(self, setting: float, failures: Floats, planned: Floats, expected: Floats) -> Trial:
        """From counts with a row a repeat and a column an asset.

        The failures less their ∫ λ have a mean of 0, so that difference is a control variate: it lowers the variance.
        """
        surplus = failures - expected
        if failures.sum() < _FAILURES_TO_REGRESS:
            failures = expected
        else:
            centred = surplus - surplus.mean(axis=0)
            failures, planned = (
                count - surplus * (count * centred).sum() / (centred**2).sum() for count in (failures, planned)
            )
        loss = self.options.losses.failure * failures + self.options.losses.preventive * planned
        error = math.sqrt(loss.var(axis=0, ddof=1).mean() / loss.size) / max(float(loss.mean()), 1e-300)
        return Trial(setting, max(float(failures.mean()), 0.0), max(float(planned.mean()), 0.0), error)

    def _wide_grid(self, rule: RuleName) -> Floats:
        if rule == "control_limit":
            losses = self.options.losses
            ratio = losses.preventive / max(losses.failure - losses.preventive, _LEAST_PENALTY * losses.preventive)
            return np.geomspace(ratio / _LOWEST_PRICE, _HIGHEST_PRICE * (1 + ratio), _SETTINGS)
        life = self.sample.typical_life
        return np.geomspace(max(life / _MOST_A_LIFE, self.horizon / _MOST_A_HORIZON), _LONGEST_AGE * life, _SETTINGS)

    def _allowed(self, rule: RuleName, settings: Floats) -> Floats:
        if rule != "control_limit":
            settings = np.maximum(settings, self.options.minimum_age)
        if self._is_in_whole_intervals(rule) and (interval := self.options.inspection_interval):
            least = max(math.ceil(self.options.minimum_age / interval), 1)
            settings = interval * np.maximum(np.round(settings / interval), least)
        return np.unique(settings)

    def _is_in_whole_intervals(self, rule: RuleName) -> bool:
        return rule != "control_limit" and self.options.replace_at == "inspection"


def pricing_caveats(fleet: RepairableFleet, options: Options, pricing: HorizonPricing) -> Iterator[Caveat]:
    form, sample, own = fleet.model.form, fleet.require_sample(), pricing.trials[options.rule]
    if options.horizon is None:
        yield warning("horizon_assumed", horizon=pricing.horizon)
    starts = starts_of(fleet, options)
    reached = float((starts.origin + starts.age).mean()) + pricing.horizon
    if (form.clock == "asset" or form.trend) and reached > (1 + BEYOND_DATA) * sample.oldest_asset:
        yield warning("horizon_beyond_records", age=reached, oldest=sample.oldest_asset)
    if own.failures + own.planned < FEWEST_REPLACEMENTS and options.rule not in ("run_to_failure", "rul_bound"):
        yield warning("short_horizon", count=own.failures + own.planned)
    if form.events == "endings":
        yield warning("removals_priced_as_failures")
    if options.rule == "rul_bound" and fleet.model.drift.names:
        yield warning("bound_simulated_roughly")
    if options.rule not in ("run_to_failure", "rul_bound") and math.isinf(own.setting):
        message = "Within the horizon no planned replacement under this rule pays for itself, so it makes none."
        yield Caveat("run_to_failure_is_best", message)

"""From all that a fleet records to a specification: screen, transform, select, and choose the bands."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from engine.arrays import Progress, ignore_progress, stage
from engine.catalogue import warning
from engine.errors import ENOUGH_FAILURES, Caveat, EngineError
from engine.histories import Histories
from engine.histories.derived.language import sources_of
from engine.histories.usable import can_be_fitted
from engine.kinds.phm.fitting import Specification, design_of
from engine.kinds.phm.hazard import fit_intervals
from engine.kinds.phm.selection.chains import choose_chains
from engine.kinds.phm.selection.elimination import best_guess, eliminate
from engine.kinds.phm.selection.health import HealthIndex, learn_index
from engine.kinds.phm.selection.index_bands import LEVEL, calibrate_bands
from engine.kinds.phm.selection.leakage import before_failures, inflated, shows_only_in_hindsight
from engine.kinds.phm.selection.screening import Screened, screen
from engine.kinds.phm.selection.trials import Clock, Selection, Step, Trials

# Separate chains treat sensors that drift together as independent. So an index predicts remaining life much better,
# and is preferred even if it has only this fraction of their net gain in likelihood.
INDEX_GAIN_RATIO = 2 / 3
_COVERAGE_SHORTFALL = 0.05  # below the nominal level, from which an index's intervals get a warning


def select(histories: Histories, specification: Specification, progress: Progress = ignore_progress) -> Selection:
    """The specification with covariates chosen from all the measurements and attributes, in place of any it had.

    Raises EngineError where not even a model of age alone can be fitted.
    """
    lives = histories.lives(can_be_fitted(histories))
    choices = len({*lives.names, *lives.attributes} - lives.operating)
    # A covariate is judged on what was known in time to act: each reading holds until the next.
    trials = Trials(before_failures(lives), "hold", specification.shape, choices)
    screened = screen(lives, trials, stage(progress, 0.0, 0.55))
    kept, decisions = eliminate(trials, screened.candidates, stage(progress, 0.55, 0.8))
    net_gain = trials.gain(kept) - sum(candidate.penalty for candidate in kept)

    index = learn_index(trials, {name: gain for name, gain in screened.gains.items() if name not in screened.late})
    if index and index.candidate.net_gain > INDEX_GAIN_RATIO * max(net_gain, 0.0):
        terms, steps = [index.candidate.term], _index_steps(index, screened, net_gain)
    else:
        terms, steps = [candidate.term for candidate in kept], screened.unusable + screened.steps + decisions
        if index:
            steps.append(Step("dropped", index.candidate.term.name, _compared(index, net_gain)))
        index = None

    caveats = _caveats(trials.failures, index) if terms else [_nothing_selected(trials.failures, screened, choices)]
    if not terms and (guess := best_guess(trials, screened.candidates)):
        unproven = warning("unproven_covariate", name=guess.term.name, count=choices)
        terms, caveats = [guess.term], [unproven, *_caveats(trials.failures, None)]
        steps = [step for step in steps if (step.action, step.covariate) != ("dropped", guess.term.name)]
        reason = f"It gains {guess.gain:.1f} over age alone, short of its price of {guess.penalty:.1f}"
        steps.append(Step("selected", guess.term.name, f"{reason}, but is the best guess."))
    if len(terms) > 1:
        with suppress(EngineError):  # each then keeps the value found for it alone
            terms = trials.with_stand_ins(terms)
    chosen = _with_pruned_chains(Selection(replace(specification, covariates=terms), steps, caveats))
    if len(trials.histories.age) < len(lives.age):
        hindsight = Trials(lives, specification.interpolation, specification.shape, choices)
        chosen = _checked_for_leakage(chosen, trials, hindsight, stage(progress, 0.8, 0.9))
    if index:
        return _with_index_bands(histories, chosen, stage(progress, 0.9, 1.0))
    chosen = _with_sound_shape(histories, chosen, trials.by_age.beta)
    return _with_bands(histories, chosen, stage(progress, 0.9, 1.0))


def select_on_clock(
    lives: Histories, specification: Specification, clock: Clock, progress: Progress = ignore_progress
) -> Selection:
    """As `select`, for a model without bands whose hazard runs on this `clock` rather than on age.

    It makes no `best_guess`. Every life must pass `can_be_fitted`.
    """
    choices = len({*lives.names, *lives.attributes} - lives.operating)
    trials = Trials(before_failures(lives), "hold", None, choices, clock)
    screened = screen(lives, trials, stage(progress, 0.0, 0.6), takes_late=False)
    kept, decisions = eliminate(trials, screened.candidates, stage(progress, 0.6, 0.9))
    caveats = _caveats(trials.failures, None) if kept else [_nothing_selected(trials.failures, screened, choices)]
    specification = replace(specification, covariates=[candidate.term for candidate in kept])
    chosen = Selection(specification, screened.unusable + screened.steps + decisions, caveats)
    if len(trials.histories.age) == len(lives.age):
        return chosen
    hindsight = Trials(lives, specification.interpolation, None, choices, clock)
    return _checked_for_leakage(chosen, trials, hindsight, stage(progress, 0.9, 1.0))


def _index_steps(index: HealthIndex, screened: Screened, net_gain: float) -> list[Step]:
    name = index.candidate.term.name
    combinations = "combinations" if index.factors > 1 else "combination"
    combined = (
        f"{', '.join(index.sensors)} each tell of failure, and drift together in {index.factors} slow {combinations}. "
        "The index joins their level, their change since new, and age."
    )
    others = {
        source: f"It is no part of the health index, which stands alone. It gains {gain:.1f} over age alone."
        for source, gain in screened.gains.items()
        if source not in index.sensors
    }
    return [
        *screened.unusable,
        Step("combined", name, combined),
        *(Step("dropped", source, reason) for source, reason in others.items()),
        Step("selected", name, _compared(index, net_gain)),
    ]


def _compared(index: HealthIndex, net_gain: float) -> str:
    return (
        f"After its price, an index of {len(index.sensors)} sensors gains {index.candidate.net_gain:.1f} over age "
        f"alone. The best model of separate covariates gains {net_gain:.1f}. An index needs {INDEX_GAIN_RATIO:.0%} of "
        "that, since separate chains cannot follow sensors that move together."
    )


def _nothing_selected(failures: int, screened: Screened, choices: int) -> Caveat:
    nearest = " and ".join(candidate.term.name for candidate in screened.candidates[:2])
    message = (
        f"None of the {choices} measurements and attributes was shown to give warning of the {failures} failures, so "
        f"the model goes by age alone.{f' Nearest came {nearest}.' if nearest else ''} More failures or more frequent "
        "inspections may show one. If you know from elsewhere that one matters, name it as a covariate."
    )
    return Caveat("nothing_selected", message)


def _caveats(failures: int, index: HealthIndex | None) -> list[Caveat]:
    message = (
        f"The model was {'learnt' if index else 'chosen'} from the same records that it is fitted to, so its tests and "
        "savings look better than they will prove. Judge it by a backtest with assets held out."
    )
    caveats = [Caveat("selected_from_data", message)]
    if failures < ENOUGH_FAILURES:
        caveats.append(warning("selection_uncertain", failures=failures))
    return caveats


def _changed(chosen: Selection, reason: str, **settings: Any) -> Selection:
    steps = [*chosen.steps, Step("changed", None, reason)]
    return replace(chosen, specification=replace(chosen.specification, **settings), steps=steps)


def _with_pruned_chains(chosen: Selection) -> Selection:
    transitions, names = chosen.specification.transitions, {term.name for term in chosen.specification.covariates}
    if all(names.issuperset(group) for group in transitions.joint):
        return chosen
    groups = [[name for name in group if name in names] for group in transitions.joint]
    transitions = replace(transitions, joint=[group for group in groups if len(group) > 1])
    return _changed(chosen, "The joint chains keep only the covariates that were selected.", transitions=transitions)


def _checked_for_leakage(chosen: Selection, trials: Trials, hindsight: Trials, progress: Progress) -> Selection:
    """Warn of measurements that show a failure only too late, and keep readings at failures from inflating effects."""
    terms, names = chosen.specification.covariates, trials.histories.names
    used = set(sources_of(terms))
    late = []
    for done, name in enumerate(names):
        progress(done / len(names))
        if name not in used | trials.histories.operating and shows_only_in_hindsight(trials, hindsight, name):
            late.append(name)
    if late:
        chosen = replace(chosen, caveats=[*chosen.caveats, warning("only_in_hindsight", names=", ".join(late))])
    if not terms or not inflated(trials, hindsight, terms):
        return chosen
    if chosen.specification.interpolation != "prior":
        reason = (
            "The interpolation is 'prior', because the readings at failures would make the effects look much stronger "
            "than the readings before them bear out."
        )
        chosen = _changed(chosen, reason, interpolation="prior")
    if inflated(trials, Trials(hindsight.histories, "prior", chosen.specification.shape, 1, hindsight.clock), terms):
        chosen = replace(chosen, caveats=[*chosen.caveats, warning("late_readings")])
    return chosen


def _with_index_bands(histories: Histories, chosen: Selection, progress: Progress) -> Selection:
    if chosen.specification.shape is None:
        chosen = _changed(chosen, "The shape is fixed at 1, because the index already allows for age.", shape=1.0)
    [term] = chosen.specification.covariates
    bands, coverage = calibrate_bands(histories, chosen.specification, term, progress)
    held = f"{LEVEL:.0%} intervals of remaining life hold {coverage:.0%} of those in the records"
    step = Step("banded", term.name, f"With {len(bands) + 1} even bands, the {held}. More would narrow them.")
    caveats = list(chosen.caveats)
    if coverage < LEVEL - _COVERAGE_SHORTFALL:
        caveats.append(Caveat("intervals_too_narrow", f"The {held}. Take them as too narrow."))
    specification = replace(chosen.specification, covariates=[replace(term, bands=bands)])
    return Selection(specification, [*chosen.steps, step], caveats)


def _with_sound_shape(histories: Histories, chosen: Selection, by_age: float) -> Selection:
    """Fix β at 1 where the covariates explain all the ageing, since a shape near 0 would predict endless lives."""
    if chosen.specification.shape is not None or not chosen.specification.covariates:
        return chosen
    design = design_of(histories, chosen.specification)
    try:
        shape = fit_intervals(design.intervals, design.names).beta
    except EngineError as error:
        if error.code != "no_finite_estimate":
            raise
        return _changed(chosen, "The shape is fixed at 1, because these covariates leave it unsettled.", shape=1.0)
    if not shape < 1 < by_age:
        return chosen
    reason = (
        f"The shape is fixed at 1. By age alone it is {by_age:.2g}, but the covariates account for that wear and "
        f"leave {shape:.2g}, which would make a component ever safer with age."
    )
    return _changed(chosen, reason, shape=1.0)


def _with_bands(histories: Histories, chosen: Selection, progress: Progress) -> Selection:
    fitted, transitions, changes = choose_chains(histories, chosen.specification, progress)
    terms, steps = [], list(chosen.steps)
    for term, covariate in zip(chosen.specification.covariates, fitted.model.covariates, strict=True):
        terms.append(term if covariate.levels else replace(term, bands=covariate.bands.tolist()))
        if not covariate.levels:
            edges = ", ".join(f"{edge:.12g}" for edge in covariate.bands)
            reason = f"The edges {edges} keep readings nearest their band's mean, above all those at failures."
            steps.append(Step("banded", term.name, reason))
    specification = replace(chosen.specification, covariates=terms, transitions=transitions)
    return Selection(specification, steps + changes, chosen.caveats)

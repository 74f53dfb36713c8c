"""A Markov chain estimated from the readings. Equation numbers are those of Banjevic et al. (2001)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Literal

import numpy as np

from engine.arrays import Bools, Floats
from engine.catalogue import warning
from engine.errors import Caveat, EngineError
from engine.histories import Histories, Knots
from engine.histories.pieces import crosstab, pieces
from engine.kinds.phm.condition.rates import counts_per_exposure, smoothed
from engine.kinds.phm.condition.steps import Sojourns, Steps, crossings, jumps, state_of, steps_of
from engine.kinds.phm.model import MAX_CHAIN_STATES, Chain, Covariate
from engine.numerics.weighted import median, quantile
from engine.wording import band_labels

Method = Literal["crossing", "jump", "counts"]

STEP_TOLERANCE = 0.25  # for `counts`: the fraction by which a gap between readings may differ from the step
_FEW_ENTRIES = 5  # a band entered at most so often and never left is taken to be absorbing only by chance
_YOUNGEST = 0.1  # the fraction of lives, by age at entry, that give the initial distribution


@dataclass(frozen=True)
class Transitions:
    method: Method = "crossing"
    age_breaks: Sequence[float] = ()
    step: float | None = None  # for `counts`; by default the median time between readings
    joint: Sequence[Sequence[str]] = ()  # groups of covariates that move together
    smooth: bool = False  # shrinks poorly observed rates toward those of a simpler chain
    way_back_assumed: bool = True  # adds an exit from safer bands that were entered a few times and never left


def estimate_chain(
    histories: Histories, knots: Knots, members: dict[int, Covariate], how: Transitions
) -> tuple[Chain, list[Caveat]]:
    """One chain for these covariates, which are keyed by their positions in the model."""
    covariates = list(members.values())
    columns = [histories.names.index(covariate.name) for covariate in covariates]
    bands = [covariate.bands for covariate in covariates]
    name = " with ".join(covariate.name for covariate in covariates)
    states = math.prod(len(edges) + 1 for edges in bands)
    if states > MAX_CHAIN_STATES:
        raise EngineError(
            "too_many_states",
            f"The chain of {name} would have {states} states, and the limit is {MAX_CHAIN_STATES}. Use fewer bands, "
            "or join fewer covariates.",
        )
    initial, caveats = _initial_distribution(histories, knots, columns, bands, name)
    chain = Chain(tuple(members), initial, np.zeros((len(how.age_breaks) + 1, states, states)))
    between = steps_of(knots, columns)
    if not (knots.service.any() and knots.reset_by_service[columns].any()):
        return _with_transitions(chain, between, covariates, how, histories.weights, caveats), caveats

    # Without its services a reading such as iron in oil would only ever climb. So they are counted as transitions, at
    # the rate on record, and the model needs no schedule of services for each asset.
    if how.method == "counts":
        bare = replace(knots, seen=knots.seen & ~knots.service, service=np.zeros_like(knots.service))
        through = steps_of(bare, columns)
    else:
        through = steps_of(knots, columns, through_services=True)
    serviced = _with_transitions(chain, through, covariates, how, histories.weights, caveats)
    if len(between.start):
        chain = _with_transitions(chain, between, covariates, replace(how, step=serviced.step), histories.weights, [])
    elif serviced.step:
        chain = replace(serviced, probabilities=np.tile(np.eye(states), (len(how.age_breaks) + 1, 1, 1)))
    every = histories.weights @ (histories.end - histories.entry) / histories.weights[knots.life[knots.service]].sum()
    stated = "takes each to make it as new" if len(between.start) else "would take it never to change, so give none"
    message = (
        f"Services change {name}, and came about once in {float(f'{every:.2g}'):g} of working age. Policies count on "
        f"their going on so, with the effect on record. A policy with a `service_interval` {stated}."
    )
    matrices = serviced.probabilities if serviced.step else serviced.rates
    return replace(chain, with_services=matrices), [*caveats, Caveat("services_learnt", message)]


def _with_transitions(
    still: Chain, steps: Steps, covariates: list[Covariate], how: Transitions, weights: Floats, caveats: list[Caveat]
) -> Chain:
    """The chain `still` with its transitions estimated from these steps. `weights` are by life."""
    bands, states = [covariate.bands for covariate in covariates], len(still.initial)
    name, breaks = " with ".join(covariate.name for covariate in covariates), np.array(how.age_breaks, dtype=float)
    lasting = steps.stop > steps.start
    if not lasting.any():
        caveats.append(warning("no_transitions", name=name))
        return still

    lengths, times = (steps.stop - steps.start)[lasting], weights[steps.life[lasting]]
    if how.method == "counts":
        step = how.step or float(quantile(lengths, 0.5, times, lower=True))
        counts = _one_step_counts(steps, bands, breaks, weights, step, name, caveats)
        counts = _open_absorbing_bands(counts, covariates, how, caveats)
        exposure = counts.sum(axis=2)  # the time at risk in each state, in steps
        probabilities = counts_per_exposure(counts, exposure)  # pᵢⱼ = nᵢⱼ / nᵢ, equations 10 and 11
        probabilities += np.eye(states) * (exposure.sum(axis=0) == 0)
        caveats += _sparse_data_caveats(counts, exposure, still.initial, bands, name)
        return replace(still, rates=None, probabilities=probabilities, step=step)

    counts, exposure = _counts_and_exposure(
        (crossings if how.method == "crossing" else jumps)(steps, bands), breaks, states, weights
    )
    counts = _open_absorbing_bands(counts, covariates, how, caveats)
    # A band that readings only touch has no exposure. A tenth of the usual gap for each exit keeps its rates finite.
    moment = median(lengths, times) / 10
    exposure = np.where(exposure > 1e-9 * moment, exposure, moment * counts.sum(axis=2))
    if how.smooth:
        rates = smoothed(counts, exposure, [len(edges) + 1 for edges in bands])
        # Only a state that the simpler chains never leave or enter is still worth a warning.
        counts, exposure = rates[:1], exposure.sum(axis=0, keepdims=True) + rates[:1].sum(axis=2)
    else:
        rates = counts_per_exposure(counts, exposure)  # λᵢⱼ = nᵢⱼ / the time in state i, equation 12
    caveats += _sparse_data_caveats(counts, exposure, still.initial, bands, name)
    return replace(still, rates=rates - np.eye(states) * rates.sum(axis=2, keepdims=True))


def _open_absorbing_bands(
    counts: Floats, covariates: list[Covariate], how: Transitions, caveats: list[Caveat]
) -> Floats:
    """Add one exit from safer bands that were entered a few times and never left, or lives there would never end.

    Without `way_back_assumed` the counts stay as the papers have them, and such bands only get a caveat.
    """
    if len(covariates) > 1:  # a joint chain's states have no order
        return counts
    [covariate] = covariates
    order = slice(None, None, 1 if covariate.gamma > 0 else -1)
    toward_risk = counts.copy()[:, order, order]
    absorbing_bands = 0
    for edge in range(1, counts.shape[1]):
        entries, exits = toward_risk[:, edge:, :edge], toward_risk[:, :edge, edge:]
        if 0 < entries.sum() <= _FEW_ENTRIES and not exits.any():
            age_range, _, band = np.argwhere(entries)[-1]
            toward_risk[age_range, band, edge] += 1
            absorbing_bands += 1
    if absorbing_bands and not how.way_back_assumed:
        caveats.append(warning("no_way_back", name=covariate.name))
        return counts
    if absorbing_bands:
        caveats.append(warning("way_back_assumed", name=covariate.name))
    return toward_risk[:, order, order]


def _counts_and_exposure(sojourns: Sojourns, breaks: Floats, states: int, weights: Floats) -> tuple[Floats, Floats]:
    """The counts of transitions, and the exposure (the time spent in each state), in each age range."""
    exposure, times = np.zeros((len(breaks) + 1, states)), weights[sojourns.life]
    for row, age_range, start, stop in pieces(sojourns.start, sojourns.stop, breaks):
        exposure += crosstab((age_range, sojourns.state[row]), exposure.shape, (stop - start) * times[row])
    moved = sojourns.state != sojourns.following
    age_range = np.searchsorted(breaks, sojourns.stop[moved], side="left")
    labels = age_range, sojourns.state[moved], sojourns.following[moved]
    return crosstab(labels, (*exposure.shape, states), times[moved]), exposure


def _one_step_counts(
    steps: Steps, bands: list[Floats], breaks: Floats, weights: Floats, step: float, name: str, caveats: list[Caveat]
) -> Floats:
    regular = np.abs(steps.stop - steps.start - step) <= STEP_TOLERANCE * step
    if not regular.any():
        raise EngineError(
            "no_regular_steps",
            f"No two readings of {name} are about {step:g} apart. Give the step at which they were taken, or use the "
            "method 'crossing'.",
        )
    if not regular.all():
        message = (
            f"{(~regular).sum()} of the {len(regular)} steps between readings of {name} were left out, as they are not "
            f"within {STEP_TOLERANCE:.0%} of {step:g}. The methods 'crossing' and 'jump' use them all."
        )
        caveats.append(Caveat("irregular_steps", message))
    sojourns = jumps(steps, bands)
    age_range = np.searchsorted(breaks, sojourns.start[regular], side="right")
    states = math.prod(len(edges) + 1 for edges in bands)
    labels = age_range, sojourns.state[regular], sojourns.following[regular]
    return crosstab(labels, (len(breaks) + 1, states, states), weights[steps.life[regular]])


def _initial_distribution(
    histories: Histories, knots: Knots, columns: list[int], bands: list[Floats], name: str
) -> tuple[Floats, list[Caveat]]:
    """The chance of each state when new. If under a tenth of lives were seen from new, the youngest tenth stand in."""
    # A sensor that was fitted late says nothing of how those lives began.
    known = ~knots.unread[:, knots.first][columns].any(axis=0)
    known |= not known.any()
    oldest = float(quantile(histories.entry[known], _YOUNGEST, histories.weights[known], lower=True))
    young = known & (histories.entry <= oldest)
    first = knots.first[young]
    first = first + ((knots.age[first + 1] == knots.age[first]) & ~knots.service[first + 1])  # read at entry
    when_new = histories.when_new[columns, None]
    assumed = ~np.isnan(when_new) & (histories.entry[young] > 0)
    values = np.where(assumed, when_new, knots.values[np.ix_(columns, first)])
    states = math.prod(len(edges) + 1 for edges in bands)
    counts = np.bincount(state_of(values, bands), histories.weights[young], states)
    caveats = []
    if oldest > 0 and np.isnan(when_new).any():
        caveats.append(warning("initial_bands_assumed", name=name, age=oldest))
    return counts / counts.sum(), caveats


def _sparse_data_caveats(
    counts: Floats, exposure: Floats, initial: Floats, bands: list[Floats], name: str
) -> list[Caveat]:
    moves = counts.sum(axis=0) * (1 - np.eye(len(initial)))
    entered = (exposure.sum(axis=0) > 0) | (moves.sum(axis=0) > 0) | (initial > 0)
    findings = {
        "band_never_entered": (~entered, "was never seen in", "A reading there is taken to stay there."),
        "band_never_left": (
            entered & (moves.sum(axis=1) == 0) & (len(initial) > 1),
            "was never seen to leave",
            "It is taken to stay there until the life ends.",
        ),
        "age_range_unseen": (
            (exposure == 0).any(axis=0) & (exposure.sum(axis=0) > 0),
            "was not seen in every age range in",
            "Where it was not, it is taken to move as it does over all ages.",
        ),
    }
    return [
        Caveat(code, f"{name} {finding} {_listed(states, bands)}. {treatment}")
        for code, (states, finding, treatment) in findings.items()
        if states.any()
    ]


def _listed(states: Bools, bands: list[Floats]) -> str:
    if len(bands) > 1:
        return f"{states.sum()} of its {len(states)} joint states"
    if not len(bands[0]):
        return "its only band"
    named = list(compress(band_labels(bands[0], digits=12), states))
    return f"the band{'s' if len(named) > 1 else ''} {', '.join(named)}"

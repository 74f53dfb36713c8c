"""Where one component's readings are heading, in their own units: paths drawn from the model, given its past."""

import numpy as np

from engine.arrays import Floats
from engine.histories import Histories
from engine.histories.moments import Moments
from engine.kinds.wear.corrections import in_own_units
from engine.kinds.wear.likelihood import FREEDOM, SIGNS, Likelihood, columns_of, noise_of, wander_of
from engine.kinds.wear.mechanism import Mechanism, shape_of
from engine.kinds.wear.model import Observed, Part, WearModel, observed_at, tracks_of
from engine.kinds.wear.posterior import candidates_of, cell_edges
from engine.kinds.wear.segments import Segments
from engine.prediction.predictor import Projection

_PATHS, _POINTS = 400, 24  # more give a smoother fan and a slower chart
_LATE_READINGS = 20  # whose median residual is carried forward
_NOISELESS = 1e9  # a segment's weight that leaves it no noise
_LAST_OF_LIFE = 0.98, 1.0  # the shares of T between which a path's final slope is taken


def project(model: WearModel, life: Histories, name: str, reach: float, level: float) -> Projection:
    """`life` holds one life. The paths run from its last reading to `reach` beyond its present age."""
    column = model.corrections.names.index(name)
    number, part = next((number, part) for number, part in enumerate(model.parts) if column in part.signals.columns)
    tracks = tracks_of(model, life)[0]
    known, track = (
        observed_at(model, tracks, life, Moments(np.zeros(1, dtype=np.int64), life.end))[number],
        tracks[number],
    )
    ages = np.linspace(track.age[-1] if len(track.age) else life.end[0], life.end[0] + reach, _POINTS)
    paths = _paths(part, known, ages / part.typical_life, model.trust)

    values = model.corrections.apply(life)[:, column]
    is_read, place = ~np.isnan(values), int(part.signals.columns.searchsorted(column))
    base, loadings = (table[..., place] for table in part.signals.inverse())
    if is_read.any():  # what the signals leave out of this measurement is taken to stay as it lately was
        rest = values[is_read] - track.values[track.age.searchsorted(life.age[is_read])] @ loadings
        base = np.asarray(np.median(rest[-_LATE_READINGS:]))
    knee = float(model.corrections.knee[column])
    fan = in_own_units(np.quantile(base + paths @ loadings, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0), knee)
    readings, as_read = in_own_units(values[is_read], knee), life.measurements([name]).readings[is_read, 0]
    is_adjusted = not np.allclose(readings, as_read)
    return Projection(life.age[is_read], readings, is_adjusted, ages, fan[0], fan[1], fan[2])


def _paths(part: Part, known: Observed, ages: Floats, trust: float) -> Floats:
    """Paths drawn from the posterior, as path × age × signal."""
    random, likelihoods = (
        np.random.default_rng(0),
        [Likelihood(mechanism, known.segments) for mechanism in part.mechanisms],
    )
    candidates = candidates_of(likelihoods, known.offsets, known.age, trust)
    chances, edges, paths = candidates.chances(trust)[:, 0], cell_edges(candidates.log_left)[0], []
    for likelihood, chance in zip(likelihoods, chances, strict=True):
        if count := round(_PATHS * chance.sum()):
            cumulative = np.append(0.0, np.cumsum(chance)) / chance.sum()
            life = known.age + np.exp(np.interp((np.arange(count) + 0.5) / count, cumulative, edges))
            by_lead = likelihood.by_lead(life[None])[0][0]
            lead = likelihood.mechanism.leads[0][(by_lead + random.gumbel(size=by_lead.shape)).argmax(axis=1)]
            paths.append(_given_life(likelihood.mechanism, known.segments, life, lead, ages, random))
    return np.concatenate(paths)


def _given_life(
    mechanism: Mechanism, past: Segments, life: Floats, lead: Floats, ages: Floats, random: np.random.Generator
) -> Floats:
    """Given T, the future and the past are jointly t. Past T a path goes on as its mean curve was going."""
    size, future = int((past.weight > 0).sum()), np.minimum(ages, life[:, None])
    past = past.latest(size).rows(np.zeros(len(life), dtype=np.int64))
    added = future, future, future, np.full(future.shape, _NOISELESS)
    age, first, last, weight = (np.hstack(pair) for pair in zip(past[:4], added, strict=True))
    both = Segments(age, first, last, weight, past.values)

    def columns_at(segments: Segments) -> Floats:
        shape = shape_of(mechanism, segments.age[:, None], life[:, None, None], lead[:, None, None])
        return columns_of(mechanism.levels, segments, life[:, None], shape)[:, :, 0]

    columns = columns_at(both)
    spreading, mean = columns[:, :, :4], columns[:, :, 4]
    root = np.linalg.cholesky(
        noise_of(mechanism.levels, both)
        + wander_of(mechanism.levels, both)
        + spreading.swapaxes(2, 3) * SIGNS @ spreading
    )
    errors = np.linalg.solve(root[..., :size, :size], (mechanism.mixing @ past.values - mean[..., :size])[..., None])[
        ..., 0
    ]
    scatter = np.sqrt((FREEDOM + (errors**2).sum(axis=2)) / random.chisquare(FREEDOM + size, errors.shape[:2]))
    errors = np.concatenate([errors, scatter[..., None] * random.standard_normal(mean[..., size:].shape)], axis=2)
    paths = (mean + (root @ errors[..., None])[..., 0])[..., size:]
    ending = life[:, None] * _LAST_OF_LIFE
    slope = (
        np.diff(columns_at(Segments(ending, ending, ending, ending, past.values))[:, :, 4]) / np.diff(ending)[:, None]
    )
    return np.asarray(np.linalg.solve(mechanism.mixing, paths + slope * (ages - future)[:, None]).swapaxes(1, 2))

"""Growing a forest. Each tree is kept from a quarter of the assets, so every life can be predicted as if unseen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from engine.arrays import Bools, Floats, Ints, Progress, ignore_progress, life_age_keys
from engine.catalogue import warning
from engine.errors import Caveat, EngineError
from engine.histories import Histories
from engine.histories.moments import Moments, latest_readings
from engine.histories.usable import can_be_fitted
from engine.kinds.forest.blend import fit_blend, gain_over_age
from engine.kinds.forest.features import Table, columns_of, features_of, most_rows, sources_in
from engine.kinds.forest.landmarks import Landmarks, landmarks_of, likely_ends, steps_ahead, usual_gap
from engine.kinds.forest.life import ByAge, fit_by_age
from engine.kinds.forest.model import (
    Forest,
    ForestModel,
    Leaves,
    OutOfBag,
    SourceSummary,
    as_codes,
    blanks_of,
    is_unread,
)
from engine.kinds.forest.trees import Grower, Trees, mean_over_trees, together

TREES, FOLDS = 64, 4  # more trees give steadier hazards, a larger model and slower advice
_ROWS_TO_SPLIT = 2_000  # for each tree; its leaves then count all the rows of its assets
_HORIZONS, _LONGEST_HORIZON = 5, 0.7  # the splits' targets reach to this quantile of the time left before a failure
_RISK_FLOOR = 5  # the root's risk over this is added to each node's, so that one with no failure has a logarithm
_LAPSE = 2  # usual gaps between inspections, after which a reading counts as long unread
# A source may be missing where the records lacked it in this share of moments, times its importance.
_OFTEN = 0.2
SEED = 0


@dataclass(frozen=True, eq=False)
class ForestFit:
    model: ForestModel
    lives: Histories  # all that were used, of which `rows` may hold a sample
    rows: Landmarks
    gain: float  # over age alone, in the log-likelihood of unseen assets
    caveats: list[Caveat]


def fit_forest(
    histories: Histories,
    readings: Sequence[str] | None = None,
    attributes: Sequence[str] | None = None,
    progress: Progress = ignore_progress,
) -> ForestFit:
    """`readings` and `attributes` are all that the histories have, unless they are listed."""
    lives, attributes = _chosen(histories, readings, attributes)
    lives = _usable(lives)
    sources, random = sources_in(lives, attributes), np.random.default_rng(SEED)
    by_age = fit_by_age(replace(lives, end=likely_ends(lives)))
    rows = landmarks_of(lives, most_rows(sources), random)
    table, gap = features_of(sources, rows.lives, rows.moments), usual_gap(rows)
    edges = steps_ahead(rows, gap)

    group, caveats = _groups(rows.lives)
    withheld = _deal(group, rows.lives.failed, random)[rows.moments.life]
    trees, log_risk = _grow(table, _targets(rows, by_age, gap), rows.weight, withheld, random, progress)
    found, (failing, worked) = trees.leaves(table), rows.outcomes(edges)
    leaves = _count(trees, found, rows.weight[:, None] * ~withheld, np.hstack([failing, worked]))

    # However many lives a record stands for, it is one piece of evidence.
    weight = rows.weight * ~is_unread(sources, table) / rows.lives.weights[rows.lives.failed].mean()
    of_age = by_age.log_hazards(rows.moments.age, edges)
    of_trees = leaves.log_hazards(found, of_age, withheld)
    gain = 0.0
    if len(np.unique(group[rows.lives.failed])) > 1:
        spans = rows.over_span(of_trees, edges, gap), rows.over_span(of_age, edges, gap)
        gain = gain_over_age(*spans, rows.fails_next, weight)
    failures = float(rows.lives.failed.sum())
    blend = fit_blend(of_trees, of_age, failing * weight[:, None], worked * weight[:, None], failures, gain)

    forest = Forest(
        sources, by_age, float(lives.end.max()), gap, edges, trees, log_risk.astype(np.float16), leaves, blend
    )
    codes, kept = as_codes(forest.log_hazards(table, rows.moments.age, found, withheld)), rows.lives
    life, age = rows.moments.life, forest.seen_ages(kept, rows.moments)
    out_of_bag = OutOfBag(kept.entry, kept.end, kept.sound_until, kept.failed, kept.weights, life, age, codes)
    hazard = rows.weight @ forest.hazard_within(out_of_bag.log_hazards, rows.moments.age, rows.span)
    contributions = mean_over_trees(forest.contributions, found, withheld)
    summary = _summarise_sources(forest, rows, table, contributions, float(rows.weight @ rows.fails_next / hazard))
    return ForestFit(ForestModel(forest, summary, out_of_bag), lives, rows, gain, caveats)


def count_failures(model: ForestModel, histories: Histories) -> tuple[int, float]:
    """The failures on record, and how many the model expects between the same inspections."""
    forest = model.forest
    lives, _ = _chosen(histories, [source.name for source in forest.sources if not source.is_attribute], [])
    lives, expected = _usable(lives), 0.0
    every = landmarks_of(lives, 2**62, np.random.default_rng(SEED))
    for rows in forest.blocks(len(every.span)):
        life, age = every.moments.life[rows], every.moments.age[rows]
        table = features_of(forest.sources, lives, Moments(life, age))
        log_hazards = forest.log_hazards(table, age, forest.trees.leaves(table))
        expected += float(every.weight[rows] @ forest.hazard_within(log_hazards, age, every.span[rows]))
    return lives.total(lives.failed), expected * model.summary.failures_per_hazard


def _usable(histories: Histories) -> Histories:
    lives = histories.lives(can_be_fitted(histories))
    if not (lives.failed & (likely_ends(lives) > lives.entry)).any():
        raise EngineError(
            "no_failures",
            "There are no failures to learn from, so no model can be fitted. Add histories that ended in failure, or "
            "give the parameters of a model made elsewhere.",
        )
    return lives


def _chosen(
    histories: Histories, readings: Sequence[str] | None, attributes: Sequence[str] | None
) -> tuple[Histories, Sequence[str]]:
    for names, known, what in (
        (readings, histories.names, "measurement"),
        (attributes, histories.attributes, "attribute"),
    ):
        if unknown := [name for name in names or [] if name not in known]:
            raise EngineError("unknown_covariate", f"There is no {what} '{unknown[0]}'. Check the spelling.")
    if readings is None:
        readings = [
            name for name, read in zip(histories.names, histories.readings.T, strict=True) if np.isfinite(read).any()
        ]
    if attributes is None:
        attributes = [name for name in histories.attributes if name not in histories.names]
    return histories.measurements(readings), attributes


def _groups(lives: Histories) -> tuple[Ints, list[Caveat]]:
    """What is withheld together: an asset's lives, unless too few assets have failed to leave some to learn from."""
    by_asset = np.unique(lives.asset, return_inverse=True)[1]
    # A life that a bootstrap draws twice is still one life.
    by_life = np.unique(life_age_keys(lives.asset, lives.origin), return_inverse=True)[1]
    assets = len(np.unique(by_asset[lives.failed]))
    if assets >= min(FOLDS, len(np.unique(by_life[lives.failed]))):
        return by_asset, []
    return by_life, [warning("few_assets", count=assets)]


def _deal(group: Ints, failed: Bools, random: np.random.Generator) -> Bools:
    """A row a life, and a column a tree: whether it is withheld. Groups with a failure are dealt out evenly."""
    has_failed = np.bincount(group, failed) > 0
    deals = [np.argsort(np.lexsort((random.random(len(has_failed)), has_failed))) for _ in range(TREES // FOLDS)]
    return np.hstack([(deal[group] % FOLDS)[:, None] == np.arange(FOLDS) for deal in deals])


def _targets(rows: Landmarks, by_age: ByAge, gap: float) -> Floats:
    """What the splits tell apart: whether the life failed within each of some times, from one inspection ahead.

    For a life cut short before such a time, the chance of that by age stands in. Each column has a variance of 1.
    """
    horizons = np.geomspace(gap, max(np.quantile(rows.left[rows.failed], _LONGEST_HORIZON), 2 * gap), _HORIZONS)
    age, left = rows.moments.age[:, None], rows.left[:, None]
    to_come = np.maximum(by_age.cumulative(age + horizons) - by_age.cumulative(age + left), 0.0)
    failing = np.where(left > horizons, 0.0, np.where(rows.failed[:, None], 1.0, -np.expm1(-to_come)))
    return np.asarray(failing / np.sqrt(failing.var(axis=0) + 1e-9))


def _grow(
    table: Table, targets: Floats, weight: Floats, withheld: Bools, random: np.random.Generator, progress: Progress
) -> tuple[Trees, Floats]:
    """The trees and each node's ln(risk). Rows near a failure are drawn more often, and weigh less for it."""
    size = (targets**2).sum(axis=1) * weight
    chance = np.minimum(_ROWS_TO_SPLIT * (weight / weight.sum() + size / max(size.sum(), 1e-300)) / 2, 1.0)
    grower, trees, risks = Grower(table, targets), [], []
    for number in range(TREES):
        progress(number / TREES)
        rows = np.flatnonzero(~withheld[:, number] & (random.random(len(chance)) < chance))
        rows = rows if len(rows) else np.zeros(1, dtype=np.int64)  # a lone leaf
        tree, risk = grower.grow(rows, weight[rows] / chance[rows], int(random.integers(2**31)))
        trees.append(tree)
        risks.append(np.log(risk + risk[0] / _RISK_FLOOR + 1e-9))
    return together(trees), np.concatenate(risks)


def _count(trees: Trees, found: Ints, weights: Floats, outcomes: Floats) -> Leaves:
    shape = len(found), int(trees.is_leaf.sum())
    members = csr_array((weights.ravel(), found.ravel(), np.arange(len(found) + 1) * TREES), shape=shape).T
    size = np.maximum(members.sum(axis=1), 1e-300)
    return Leaves(
        np.sqrt(size / size.max()).astype(np.float16), (members @ outcomes / size[:, None]).astype(np.float16)
    )


def _summarise_sources(
    forest: Forest, rows: Landmarks, table: Table, contributions: Floats, failures_per_hazard: float
) -> SourceSummary:
    """A source's importance is how much more it added to ln(risk) before failures than where age expects them."""
    sources, read = forest.sources, ~is_unread(forest.sources, table)
    weight, warning = rows.weight * read + 1e-300, np.zeros(len(sources) + 1)
    if (last := rows.fails_next & read).any() and forest.blend.trust:
        by_age = rows.over_span(forest.by_age.log_hazards(rows.moments.age, forest.edges), forest.edges, forest.gap)
        at_failures = np.average(contributions[last], axis=0, weights=weight[last])
        warning = at_failures - np.average(contributions, axis=0, weights=weight * by_age)
    importance = np.maximum(warning[:-1], 0.0) / max(np.maximum(warning, 0.0).sum(), 1e-300)

    lacking = blanks_of(sources, table)
    lapsed, measured = lacking.copy(), len(rows.lives.names)
    lapsed[:, :measured] |= (
        rows.moments.age[:, None] - latest_readings(rows.lives, rows.moments)[1] > _LAPSE * forest.gap
    )
    may_lack, may_lapse = (
        np.average(absent, axis=0, weights=weight) >= _OFTEN * importance for absent in (lacking, lapsed)
    )
    levels = table[:, columns_of(sources, "level")].astype(float)
    lowest, highest = np.fmin.reduce(levels, axis=0), np.fmax.reduce(levels, axis=0)
    return SourceSummary(
        importance, np.median(contributions[:, :-1], axis=0), may_lack, may_lapse, lowest, highest, failures_per_hazard
    )

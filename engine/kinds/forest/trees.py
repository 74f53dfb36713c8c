"""Trees as plain arrays. scikit-learn grows them, and numpy alone walks them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Bools, Floats, Ints
from engine.kinds.forest.features import Table

MOST_LEAVES, LEAST_IN_A_LEAF = 64, 6  # larger trees follow finer patterns, and more of the noise
FEATURES_TRIED = 0.4  # the share at each split; a lower one makes the trees differ more, and each one weaker
# A cut is drawn evenly on a scale that is this much the values' ranks, and otherwise the values themselves. Ranks
# alone would seldom part the few high readings that matter, and values alone the many low ones of a skewed reading.
_BY_RANK = 0.3
_OUTLYING = 0.002, 0.998  # values beyond these quantiles are clipped, so that one cannot take up the scale
_ROWS_AT_ONCE = 64  # whose leaves' rows are gathered together, which bounds the memory
_BLANK = -0.1  # on that scale, which otherwise runs from 0 to 1


@dataclass(frozen=True, eq=False)
class Trees:
    """A row a node."""

    roots: NDArray[np.int32]  # a row a tree
    feature: NDArray[np.int32]
    threshold: NDArray[np.float32]  # a value above it goes to the second child, and any other or a blank to the first
    children: NDArray[np.int32]  # two columns; a leaf is its own

    @cached_property
    def is_leaf(self) -> Bools:
        return np.asarray(self.children[:, 0] == np.arange(len(self.children)))

    @cached_property
    def _leaf_number(self) -> Ints:
        return np.cumsum(self.is_leaf) - 1

    def leaves(self, table: Table) -> Ints:
        """The number of the leaf in which each row ends, with a column a tree."""
        node = np.tile(self.roots.astype(np.int64), len(table))
        values, children, moving = table.ravel(), self.children.ravel(), np.arange(len(node))
        offset, at = moving // len(self.roots) * table.shape[1], node
        while len(moving):
            node[moving] = at = children[2 * at + (values[offset + self.feature[at]] > self.threshold[at])]
            inner = np.flatnonzero(~self.is_leaf[at])
            moving, offset, at = moving[inner], offset[inner], at[inner].astype(np.int64)
        return self._leaf_number[node].reshape(len(table), len(self.roots))

    def contributions(self, values: Floats, owners: Ints, count: int) -> Floats:
        """A row a leaf, and a column an owner of features: how far its splits moved `values` on the way there."""
        contribution, nodes = np.zeros((len(values), count), dtype=np.float32), self.roots
        while len(nodes := nodes[~self.is_leaf[nodes]]):
            for child in self.children[nodes].T:
                contribution[child] = contribution[nodes]
                contribution[child, owners[self.feature[nodes]]] += values[child] - values[nodes]
            nodes = self.children[nodes].ravel()
        return contribution[self.is_leaf].astype(float)


def mean_over_trees(by_leaf: Floats, leaves: Ints, votes: Bools | None = None) -> Floats:
    """For each row of `leaves`, the mean of its leaves' rows in `by_leaf`, over all trees or those with a vote."""
    if votes is not None:  # every row has equally many
        leaves = leaves[votes].reshape(len(leaves), -1)
    mean = np.empty((len(leaves), by_leaf.shape[1]))
    for first in range(0, len(leaves), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        mean[rows] = by_leaf[leaves[rows]].mean(axis=1)
    return mean


class Grower:
    """Grows extremely randomised trees (Geurts, Ernst and Wehenkel, 2006), each on some rows of one table."""

    def __init__(self, table: Table, targets: Floats) -> None:
        self._targets, self._scaled = targets, np.full(table.shape, _BLANK, dtype=np.float32)
        self._random = np.random.RandomState()  # seeded for each tree, which is quicker than making one
        self._scales: list[tuple[Table, Table]] = []
        for column, values in enumerate(table.T):
            known = ~np.isnan(values)
            distinct, which, counts = np.unique(values[known], return_inverse=True, return_counts=True)
            scale = (np.cumsum(counts) - counts / 2) / max(known.sum(), 1)
            if len(distinct) > 1:
                low, high = np.interp(_OUTLYING, scale, distinct)
                even = (np.clip(distinct.astype(float), low, high) - low) / max(high - low, 1e-300)
                scale = _BY_RANK * scale + (1 - _BY_RANK) * even
            self._scaled[known, column] = scale[which]
            self._scales.append((scale.astype(np.float32), distinct))

    def grow(self, rows: Ints, weights: Floats, seed: int) -> tuple[Trees, Floats]:
        """One tree, and the mean of the first target in each of its nodes."""
        from sklearn import config_context  # slow to import, and no prediction needs it
        from sklearn.tree import ExtraTreeRegressor

        self._random.seed(seed)
        grown = ExtraTreeRegressor(
            max_features=FEATURES_TRIED,
            min_samples_leaf=LEAST_IN_A_LEAF,
            max_leaf_nodes=MOST_LEAVES,
            random_state=self._random,
        )
        # The inputs are already as scikit-learn needs them, and checking them takes longer than growing a small tree.
        with config_context(skip_parameter_validation=True):
            tree = grown.fit(self._scaled[rows], self._targets[rows], weights, check_input=False).tree_
        children = np.column_stack([tree.children_left, tree.children_right])
        children = np.where(children < 0, np.arange(len(children))[:, None], children)
        thresholds = np.array([*map(self._unscaled, tree.feature.tolist(), tree.threshold.tolist())], dtype=np.float32)
        feature = np.maximum(tree.feature, 0).astype(np.int32)
        return Trees(np.zeros(1, dtype=np.int32), feature, thresholds, children.astype(np.int32)), tree.value[:, 0, 0]

    def _unscaled(self, feature: int, cut: float) -> float:
        if feature < 0:
            return np.inf
        scale, values = self._scales[feature]
        above = int(np.searchsorted(scale, np.float32(cut), side="right"))
        if above == 0:  # it parts the blanks from all the rest
            return -np.inf
        around = slice(above - 1, above + 1)
        return float(np.interp(cut, scale[around], values[around]))


def together(parts: Sequence[Trees]) -> Trees:
    firsts = np.cumsum([0, *(len(part.feature) for part in parts[:-1])]).astype(np.int32)
    return Trees(
        firsts,
        np.concatenate([part.feature for part in parts]),
        np.concatenate([part.threshold for part in parts]),
        np.concatenate([part.children + first for part, first in zip(parts, firsts, strict=True)]),
    )

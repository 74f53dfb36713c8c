"""The public data sets of repairable systems, as histories."""

from collections import defaultdict

import numpy as np

from tests.engine.kinds.phm.hazard.cases import histories, read_rows


def event_ages(path):
    """Each asset's total ages at its failures, and last the end of its records."""
    ages = defaultdict(list)
    for asset, age, event in (row.values() for row in read_rows(path)):
        if event != "Start":
            ages[asset].append(float(age))
    return {asset: sorted(each) for asset, each in ages.items()}


def from_event_ages(ages):
    asset = np.repeat(np.arange(len(ages)), [len(each) for each in ages.values()])
    origin = np.concatenate([[0, *each[:-1]] for each in ages.values()])
    failed = np.diff(asset, append=-1) == 0
    return histories(np.concatenate(list(ages.values())) - origin, failed, asset=asset, origin=origin)

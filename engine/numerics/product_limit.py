"""Kaplan and Meier's product-limit estimate."""

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Floats


def product_limit(endings: ArrayLike, at_risk: ArrayLike) -> Floats:
    """Π(1 − endings / at risk): the fraction that survives none of the steps, then one, two and so on."""
    return np.append(1.0, np.cumprod(1 - np.divide(endings, at_risk)))

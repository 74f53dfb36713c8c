"""What monitoring is worth to a wear model, from lives simulated at each interval."""

from dataclasses import replace

import numpy as np

from engine.arrays import Progress
from engine.catalogue import warning
from engine.kinds.wear.model import WearModel
from engine.kinds.wear.predictor import WearPredictor
from engine.kinds.wear.simulation import LIVES, MOST_STEPS
from engine.options import LongRun, Options
from engine.rules.pricing.single import price
from engine.rules.studies.monitoring import Monitoring, Schemes, Study, compare_schemes


def value_monitoring(model: WearModel, options: Options, study: Study, progress: Progress) -> Monitoring:
    """By default a sensor reads as often as lives are simulated: an extrapolation would magnify their noise."""
    predictor = WearPredictor(model)

    def long_run(options: Options, progress: Progress) -> LongRun:
        return price(predictor, options, progress).alternatives[options.rule]

    median = float(predictor.new_life().summarise(np.array([0.5]))[1].item())
    schemes = Schemes(long_run, median, shortest=median / MOST_STEPS)
    study = study._replace(sensor_interval=study.sensor_interval or schemes.shortest)
    found = compare_schemes(schemes, options, study, progress)
    return replace(found, caveats=(*found.caveats, warning("monitoring_simulated", count=LIVES)))

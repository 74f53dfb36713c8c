"""What is shown of a proportional hazards model."""

from wearline.core.answers import Fields
from wearline.core.summary import ChartLink, Summary, Units
from wearline.kinds import summaries


def summarise(model: Fields, units: Units) -> Summary:
    notes = summaries.covariate_notes(model.parameters.covariates, model.selection)
    if not model.evidence:
        return Summary("", body=[summaries.estimates_table(summaries.parameter_rows(model), units), *notes])
    found = model.evidence.estimates
    estimates = [("beta", found.beta, found.shape), ("eta", found.eta, None)]
    estimates += [(f"gamma {name}", gamma, summaries.tests_of(found, name)) for name, gamma in found.gamma.items()]
    return Summary(
        "", body=[*summaries.estimates_with_tests(estimates, units), *notes], sections=[_fit(model.evidence)]
    )


def _fit(evidence: Fields) -> Summary:
    moves, plots = evidence.transitions, evidence.plots
    tests = {"Effects do not change with age": evidence.goodness_of_fit.proportionality}
    tests |= {f"{name} moves alike at every age": test for name, test in moves.homogeneity.items()}
    tests |= {f"{' and '.join(pair.covariates)} move independently": pair.test for pair in moves.independence}
    charts = [summaries.SURVIVAL_LINK, *summaries.RESIDUAL_LINKS]
    for name in plots.strata or []:
        charts.append(ChartLink("cumulative_hazard", f"Cumulative hazard for each range of {name}", name))
        charts.append(ChartLink("average_hazard", f"Average hazard for each range of {name}", name))
    table = summaries.assumptions_table(evidence.goodness_of_fit, tests)
    return Summary("Does it fit?", body=[table, charts if plots.residuals else plots.reason])

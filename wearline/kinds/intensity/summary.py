"""What is shown of an intensity model."""

from wearline.core.answers import Fields
from wearline.core.figures import heading, words
from wearline.core.summary import Summary, Units
from wearline.kinds import summaries


def summarise(model: Fields, units: Units) -> Summary:
    form, request = model.parameters, model.request
    clock = "the asset's total age" if form.clock == "asset" else "each life's own age"
    said = f"{heading(request.preset) + ': a' if request.preset else 'A'} {words(form.baseline)} intensity in {clock}."
    covariates = form.get("covariates") or [asked for asked in request.covariates if isinstance(asked, Fields)]
    notes = summaries.covariate_notes(covariates, model.selection)
    if not model.evidence:
        return Summary("", [said], [summaries.estimates_table(summaries.parameter_rows(model), units), *notes])

    found, estimates, labels = model.evidence.estimates, [], {}
    for estimate in found.parameters:
        name = " ".join(filter(None, (estimate.part, estimate.stratum, estimate.name, estimate.covariate)))
        labels[name] = " · ".join(
            filter(None, (words(estimate.name), estimate.covariate, estimate.stratum, estimate.part))
        )
        estimates.append((name, estimate, estimate.covariate and summaries.tests_of(found, estimate.covariate)))
    tests = model.evidence.goodness_of_fit
    further = {"No trend in total age is left over": tests.ageing, "The assets are alike": tests.assets_alike}
    fit = Summary("Does it fit?", body=[summaries.assumptions_table(tests, further), summaries.RESIDUAL_LINKS])
    return Summary("", [said], [*summaries.estimates_with_tests(estimates, units, labels), *notes], sections=[fit])

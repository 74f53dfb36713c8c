"""A model, and a comparison of models. Each kind adds its own estimates and evidence."""

from dataclasses import replace

from wearline.core.answers import Fields
from wearline.core.figures import figure, heading, share, tenths
from wearline.core.summary import Block, Column, Row, Summary, Table, Units, Verdict, text_column
from wearline.kinds.registry import KINDS

_MADE_ELSEWHERE = (
    "This model was made elsewhere, so there is no evidence on it here. A backtest shows how it does on your records."
)


def of_model(model: Fields, units: Units) -> Summary:
    kind = KINDS[model.kind]
    own, sentences = kind.summarise(model, units), []
    verdict = None if model.fitted_on else Verdict(None, _MADE_ELSEWHERE)
    if found := (model.evidence or {}).get("verdict"):
        verdict = Verdict(found.grade, found.summary)
    if model.fitted_on:
        fitted = "Fitted to {lives:,} lives of {assets:,} assets, with {failures:,} failures."
        sentences.append(fitted.format_map(model.fitted_on))
    if model.log_likelihood is not None:
        sentences.append(f"Its log-likelihood is {figure(model.log_likelihood, 6)}.")
    title = ", ".join(filter(None, (kind.title, own.title)))
    return replace(own, title=f"Model: {title}", verdict=verdict, sentences=[" ".join([*sentences, *own.sentences])])


def of_comparison(comparison: Fields, units: Units) -> Summary:
    fitted = [candidate for candidate in comparison.candidates if not candidate.error]
    refused = [{"name": found.name, "reason": found.error.detail} for found in comparison.candidates if found.error]
    is_held_out = any(candidate.held_out for candidate in fitted)
    name = text_column("name", "Model", heading)
    columns = [
        name,
        text_column("verdict", "Verdict", heading),
        Column("aic", "AIC", tenths),
        Column("typical_error", f"Typical error ({units.age_unit})", figure),
        Column("mean_width", "Width of range", figure),
        Column("range_held", "Range held", share),
        Column("squared_error", "Squared error, summed"),
        Column("width", "Width, summed"),
    ]
    unseen = ", on assets that the fit had not seen" if is_held_out else ""
    body: list[Block] = [
        Table("candidates", "", columns, [_compared(candidate, is_held_out) for candidate in fitted]),
        Table("not_fitted", "", [name, text_column("reason", "Why it was not fitted")], refused),
        f"A lower AIC is better. The error and the width are of the life left at each life's last inspection{unseen}. "
        f"The range should hold the truth {share(comparison.request.level)} of the time.",
    ]
    warnings = [f"{candidate.name}: {warning.message}" for candidate in fitted for warning in candidate.warnings]
    return Summary("Comparison", body=body, warnings=warnings)


def _compared(candidate: Fields, is_held_out: bool) -> Row:
    row = {name: candidate[name] for name in ("name", "aic", "verdict")}
    row |= {name: (candidate.held_out or {}).get(name) for name in ("squared_error", "width", "coverage")}
    if (found := candidate.held_out if is_held_out else candidate.in_sample) and found.endings:
        row["typical_error"] = found.squared_error and (found.squared_error / found.endings) ** 0.5
        row["mean_width"] = found.width and found.width / found.endings
    return row | {"range_held": found and found.coverage}

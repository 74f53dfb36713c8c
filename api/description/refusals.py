"""The errors that each route can answer with. Most follow from its shape; it names the rest with `refuses`.

What goes wrong inside a job is no part of this: that is the `error` of the job.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, TypeVar

from wearline.jobs.catalogue import JOB_TYPES

Endpoint = TypeVar("Endpoint", bound=Callable[..., Any])

# Codes of the forms unknown_THING and JOB_not_ready need no line here.
MEANINGS = {
    "age_unit_not_time": "A calendar clock needs an `age_unit` of time.",
    "asset_exists": "The fleet has another asset with this tag.",
    "asset_has_records": "The asset has records. Remove or move them first.",
    "bad_request": "The body cannot be read as the type that it is said to be.",
    "body_too_large": "The body is past the limit on its size.",
    "cannot_forecast": "The policy's lives cannot be simulated, as under an intensity model of an earlier release.",
    "cannot_join": "In the model of one of the policies, lives do not begin alike.",
    "cannot_optimise_together": "The modes' policies differ in their objective, or in their inspection interval.",
    "cannot_resample": "The policy's model was made elsewhere, or it follows each asset and there are too few.",
    "currencies_differ": "The fleets count money in different currencies.",
    "cursor_lost": "The cursor is another fleet's, or a restore has lost it. Start again without one.",
    "damaged_model_file": "The model file is damaged, or was edited.",
    "database_unavailable": "The database is away or busy. Send the request again after Retry-After.",
    "date_in_the_past": "The shutdown's date has passed.",
    "date_missing": "The fleet counts age from dates, and the record has none.",
    "disk_full": "A disk is full. Nothing was stored; send the request again once there is room.",
    "duplicate_record": "The change would make the record the same as another.",
    "empty_file": "The file is empty.",
    "file_gone": "The import's file is no longer kept. Send it again.",
    "file_too_large": "The file is past the limit on its size.",
    "fleet_exists": "Another fleet has this name.",
    "fleet_not_allowed": "The key is limited to fleets that do not cover this.",
    "forecast_too_long": "The periods reach further ahead than can be simulated.",
    "horizon_too_long": "The horizon holds too many lives to simulate.",
    "idempotency_key_reused": "The Idempotency-Key was used for a different request.",
    "invalid_cursor": "The cursor is not one that this list gave.",
    "invalid_form": "The form must hold one file, and at most a `mapping` beside it.",
    "invalid_idempotency_key": "An Idempotency-Key has 1 to 255 characters.",
    "invalid_input": "A field or a parameter is missing or wrong. `errors` lists each.",
    "invalid_json": "The body is not JSON, or is not sent as application/json.",
    "invalid_key": "The key is unknown, or has been revoked.",
    "invalid_policy_options": "The options do not go together, or one that the rule needs is missing.",
    "invalid_url": "The `url` is not an HTTP address, or holds a password.",
    "job_ended": "The job has already ended.",
    "joined_policy": "The policy joins others. Ask this of each of its parts.",
    "key_expired": "The key is past its `expires_at`.",
    "key_missing": "The request has no header `Authorization: Bearer KEY`.",
    "life_out_of_range": "The model gives lives too long or too short to compute.",
    "mail_not_set_up": "The operator has set no mail server.",
    "model_too_new": "A newer Wearline saved the model.",
    "needs_power_law": "`minimal_repair` needs a plain power law in the asset's total age.",
    "nested_too_deep": "The JSON is nested past the limit.",
    "no_active_policy": "The fleet has no active policy. Activate one first.",
    "no_advice": "The advice has no figures. Its `reason` says why.",
    "no_bands": "This kind of model has no bands for its readings to move between.",
    "no_chart": "This model or policy has no such chart.",
    "no_costs": "One of the joined policies has no costs.",
    "no_lead_time": "Neither the request nor the fleet gives `lead_time_days`.",
    "no_long_run": "One of the joined policies replaces in blocks.",
    "no_meter": "The record needs a meter, and the fleet counts age from dates.",
    "not_a_model_file": "The body is no model file.",
    "not_in_service": "The asset has no component in service.",
    "nothing_to_forecast": "No asset in service has advice with figures.",
    "nothing_to_monitor": "A study of monitoring needs a model with covariates.",
    "nothing_to_service": "A study of services needs a covariate that a service resets.",
    "nothing_to_undo": "The import was a dry run, or has been undone already.",
    "one_component": "The policy does not join several components.",
    "other_age_unit": "The model and the fleet count age in different units.",
    "other_unit": "The model and the fleet have a measurement in different units.",
    "out_of_service": "The asset has no component in service.",
    "policies_overlap": "Two of the policies cover the same failures.",
    "policy_changing": "The fleet is changing its policy. Ask again once every asset has its new advice.",
    "policy_of_another_fleet": "The policy belongs to another fleet.",
    "policy_too_large": "The model has more states, or a life more intervals, than a policy may have.",
    "private_address": "The `url` is a private address that the operator has not allowed.",
    "ready_made_mapping": "A ready-made mapping can be replaced, but not removed.",
    "recipient_exists": "The address already gets this fleet's mail.",
    "record_moved": "Someone moved the record to another asset just now.",
    "role_too_low": "This needs a key with the role `{role}` or a higher one.",
    "rule_in_analysis": "An analysis chooses among the rules, and cannot be held to this one.",
    "rule_needs_renewal": "The rule needs a model in which every life begins alike.",
    "services_hide_wear": "A reading was never seen to move between services, so no other interval can be priced.",
    "shutdown_too_large": "The shutdown has more fleets or assets than the limit.",
    "signed_out": "The request came with the cookie of a sign-in that has ended.",
    "study_in_analysis": "An analysis makes no further studies. Ask them of a policy.",
    "study_needs_renewal": "This kind of model or rule has no such study.",
    "too_many_jobs": "The fleet has as many jobs waiting as it may. Send the request again after Retry-After.",
    "too_many_mappings": "The fleet has as many mappings as it may.",
    "too_many_measurements": "The fleet would have more measurements than the limit.",
    "too_many_recipients": "The fleet has as many recipients as it may.",
    "too_many_secrets": "As many former secrets still sign as may. Wait, or rotate with no overlap.",
    "too_many_services": "A life would span more services than the limit.",
    "too_many_webhooks": "The fleet has as many webhooks as it may.",
    "unknown_rule": "This kind of model does not take the rule.",
    "until_is_past": "The day on which the deferral ends has passed.",
    "use_unknown": "No asset's rate of use is known. Post dates with their meters.",
    "which_asset": "The chart needs an `asset`.",
    "which_covariate": "The chart needs one of the model's covariates as `covariate`.",
    "which_measurement": "The chart needs a `measurement` that it can show.",
    "which_policy": "`policy` is not one of the active policy's parts.",
    "whole_asset": "One of the joined policies is for the whole asset, and not for a component.",
}
# What a parameter of a path names, by the word before it.
_JOBS = {each.collection: kind for kind, each in JOB_TYPES.items()} | {"jobs": "job"}
_IRREGULAR = {"histories": "history", "charts": None, "exports": None}


def refuses(*refusals: str) -> Callable[[Endpoint], Endpoint]:
    """Name a route's own errors, each as its status and its code: "409 fleet_exists". It goes beneath the route."""

    def note(endpoint: Endpoint) -> Endpoint:
        vars(endpoint)["refusals"] = refusals
        return endpoint

    return note


def refusals_of(
    endpoint: Callable[..., Any], method: str, path: str, operation: dict[str, Any]
) -> dict[int, list[str]]:
    """The codes of a guarded route's errors, by status."""
    found: dict[int, list[str]] = {}
    own = vars(endpoint).get("refusals", ())
    for refusal in dict.fromkeys([*own, *_of_address(method, path, operation), *_of_any_request(method, operation)]):
        status, code = refusal.split()
        found.setdefault(int(status), []).append(code)
    return found


def meaning_of(code: str) -> str:
    if code in MEANINGS:
        return MEANINGS[code]
    if code.endswith("_not_ready"):
        return f"The {code.removesuffix('_not_ready').replace('_', ' ')} has not succeeded, or not yet."
    if code.startswith("unknown_"):
        return f"There is no such {code.removeprefix('unknown_').replace('_', ' ')}."
    return code.replace("_", " ").capitalize() + "."


def _of_address(method: str, path: str, operation: dict[str, Any]) -> Iterator[str]:
    words = path.split("/")
    for word, following in pairwise(words):
        thing = (_JOBS | _IRREGULAR).get(word, word.removesuffix("s"))
        if following.startswith("{") and thing and not (method == "PUT" and following == words[-1]):  # PUT creates it
            yield from ("403 fleet_not_allowed", f"404 unknown_{thing}")
    filters = {each["name"] for each in operation.get("parameters", []) if each["in"] == "query"}
    if "fleet" in filters:
        yield from ("403 fleet_not_allowed", "404 unknown_fleet")
    if "asset" in filters:
        yield "404 unknown_asset"
    if "cursor" in filters:
        yield "422 invalid_cursor"


def _of_any_request(method: str, operation: dict[str, Any]) -> Iterator[str]:
    yield from ("401 key_missing", "401 invalid_key", "401 key_expired", "503 database_unavailable")
    if operation["x-role"] != "read":
        yield "403 role_too_low"
    yield "422 invalid_input"  # release 0.1.0 lists it for every route, and clients generated then have a type for it
    if "202" in operation["responses"]:
        yield "429 too_many_jobs"
    if "requestBody" in operation:
        yield "400 bad_request"
    if "application/json" in operation.get("requestBody", {}).get("content", {}):
        yield from ("422 invalid_json", "422 nested_too_deep")
    if method != "GET" or "x-writes" in operation:
        yield "507 disk_full"
    if method == "GET":
        yield "401 signed_out"
    else:
        yield from ("413 body_too_large", "422 invalid_idempotency_key", "422 idempotency_key_reused")

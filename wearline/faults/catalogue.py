"""The faults that the check knows."""

from dataclasses import dataclass
from typing import Literal

from wearline.records.rows import RecordRow

# An error makes results wrong, a warning may, and a note is handled already.
Severity = Literal["error", "warning", "note"]


@dataclass(frozen=True)
class Fault:
    severity: Severity
    effect: str
    cure: str


@dataclass(frozen=True)
class Finding:
    code: str
    message: str
    asset: str | None = None
    record: RecordRow | None = None


FAULTS = {
    "missing_install": Fault(
        "error",
        "With a meter, the component is taken to be new at meter 0, so it may look older than it was. "
        "With a calendar, the life is left out of fits.",
        "Post its install. If it was fitted before the records begin, give its `age` at that point.",
    ),
    "install_assumed": Fault(
        "note",
        "A new component is taken to have gone in at the ending before. If it went in later, it looks too old.",
        "Post the install, if it was later than the ending or the component was not new.",
    ),
    "missing_ending": Fault(
        "error",
        "The life counts as removed before failure. If it failed, the risk is understated.",
        "Post the failure or the preventive removal, or remove the second install if it is a repeat.",
    ),
    "two_endings": Fault(
        "warning",
        "The stretch between them counts as a life of its own. If one is a repeat, that is a false early ending.",
        "Remove the repeat, or post the install between them.",
    ),
    "events_at_one_age": Fault(
        "error",
        "They make a life of no length, or one ending hides the other.",
        "Remove the repeat, or correct the meter or the date of one.",
    ),
    "late_entry": Fault(
        "note",
        "The life counts as at risk only from the age at which its records begin, as it should.",
        "None, if the age is right.",
    ),
    "meter_backward": Fault(
        "error",
        "Records are put in the wrong order or the wrong life. While it concerns the latest, there is no advice.",
        "Post a meter_change if the counter rolled over or was replaced; otherwise correct the meter or the date.",
    ),
    "meter_too_fast": Fault(
        "error",
        "The life looks longer than it was, so the risk is understated.",
        "Correct the meter or the date, or post a meter_change if the counter was replaced.",
    ),
    "counter_unclear": Fault(
        "error",
        "It is read off the counter in use when it was imported, which may be the wrong one.",
        "Give it a date.",
    ),
    "future_date": Fault("warning", "An age taken from this date is too high.", "Correct the date."),
    "no_working_age": Fault(
        "error",
        "It is left out of fits, and the asset gets no advice unless that is to replace.",
        "Give it a meter, or post two records of this asset that have both a meter and a date.",
    ),
    "inspection_outside_life": Fault(
        "warning", "It is left out of fits and advice.", "Post the missing install, or correct its meter or date."
    ),
    "sample_late": Fault(
        "note", "It takes its place by its meter or date, and later readings still decide the advice.", "None."
    ),
    "sample_repeated": Fault("note", "It counts once.", "None; remove the repeat if you like."),
    "samples_disagree": Fault(
        "warning", "The one that arrived last counts.", "If that is the wrong one, remove or exclude it."
    ),
    "sample_corrected": Fault(
        "note", "The corrected values count. Models fitted before keep the old ones.", "Fit again if it matters."
    ),
    "run_in_reading": Fault(
        "warning",
        "High readings in young, sound components weaken the measurement's link to failure.",
        "Exclude it, or derive a covariate that ignores the run-in; a policy can take a `minimum_age`.",
    ),
    "outlier": Fault(
        "warning",
        "One such reading can decide the measurement's coefficient by itself.",
        "Correct or exclude it if it is wrong. If it is true, keep it and fit the logarithm of the measurement.",
    ),
    "no_failures": Fault("error", "No model can be fitted.", "Record the failures, or post a model made elsewhere."),
    "model_behind": Fault(
        "note", "The active policy rests on less than the fleet now knows.", "Fit a new model, and compare the two."
    ),
    "model_contradicted": Fault(
        "error",
        "The advice understates or overstates the risk.",
        "Look for what has changed, such as a supplier or the duty, and fit a new model.",
    ),
    "trend": Fault(
        "warning",
        "A renewal model misjudges the risk in old assets and in new ones.",
        "Run a trend analysis, and compare a model of kind `intensity`.",
    ),
    "high_shape": Fault(
        "warning",
        "Age seems to explain everything, so the policy becomes one of age alone.",
        "Check whether planned removals were booked as failures, and correct those to `preventive`.",
    ),
}

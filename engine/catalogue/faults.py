"""The data check lists these in `findings`. Each row says what the fault is, its `effect` and its `cure`.

- `note`: it is handled already.
- `warning`: it may make results wrong.
- `error`: it makes results wrong.
- `grave`: an error that gives a fit wrong ages or endings, so that the fit warns `faulty_records`, naming them in this
  order. Its `severity` is `error`.
"""

ROWS = {
    "meter_too_fast": "grave | The life looks longer than it was, so the risk is understated. | Correct the meter or "
    "the date, or post a meter_change if the counter was replaced. | A meter gains more than the dates allow.",
    "meter_backward": "grave | Records are put in the wrong order or the wrong life. While it concerns the latest, "
    "there is no advice. | Post a meter_change if the counter rolled over or was replaced; otherwise correct the meter "
    "or the date. | A later date has a lower meter.",
    "counter_unclear": "grave | It is read off the counter in use when it was imported, which may be the wrong one. | "
    "Give it a date. | An undated record fits more than one counter.",
    "missing_ending": "grave | The life counts as removed before failure. If it failed, the risk is understated. | "
    "Post the failure or the preventive removal, or remove the second install if it is a repeat. | Two installs come "
    "in a row.",
    "events_at_one_age": "grave | They make a life of no length, or one ending hides the other. | Remove the repeat, "
    "or correct the meter or the date of one. | Two endings, two installs, or an install and its ending are at one "
    "working age.",
    "missing_install": "error | With a meter, the component is taken to be new at meter 0, so it may look older than "
    "it was. With a calendar, the life is left out of fits. | Post its install. If it was fitted before the records "
    "begin, give its `age` at that point. | A first life has no install.",
    "install_assumed": "note | A new component is taken to have gone in at the ending before. If it went in later, it "
    "looks too old. | Post the install, if it was later than the ending or the component was not new. | Records follow "
    "an ending, with no install.",
    "two_endings": "warning | The stretch between them counts as a life of its own. If one is a repeat, that is a "
    "false early ending. | Remove the repeat, or post the install between them. | Two endings come in a row.",
    "late_entry": "note | The life counts as at risk only from the age at which its records begin, as it should. | "
    "None, if the age is right. | A component was installed before the records begin.",
    "future_date": "warning | An age taken from this date is too high. | Correct the date. | A record is dated over a "
    "day ahead.",
    "no_working_age": "error | It is left out of fits, and the asset gets no advice unless that is to replace. | Give "
    "it a meter, or post two records of this asset that have both a meter and a date. | A record has only a date, and "
    "no meters to place it by.",
    "inspection_outside_life": "warning | It is left out of fits and advice. | Post the missing install, or correct "
    "its meter or date. | An inspection comes before the first install.",
    "sample_late": "note | It takes its place by its meter or date, and later readings still decide the advice. | "
    "None. | A sample arrived after a later one.",
    "sample_repeated": "note | It counts once. | None; remove the repeat if you like. | A sample came twice.",
    "samples_disagree": "warning | The one that arrived last counts. | If that is the wrong one, remove or exclude it. "
    "| Two samples at one working age differ.",
    "sample_corrected": "note | The corrected values count. Models fitted before keep the old ones. | Fit again if it "
    "matters. | A sample was corrected.",
    "run_in_reading": "warning | High readings in young, sound components weaken the measurement's link to failure. | "
    "Exclude it, or derive a covariate that ignores the run-in; a policy can take a `minimum_age`. | A high reading in "
    "the first tenth of the median life is over three times each of the first two after that.",
    "outlier": "warning | One such reading can decide the measurement's coefficient by itself. | Correct or exclude it "
    "if it is wrong. If it is true, keep it and fit the logarithm of the measurement. | A reading lies beyond the "
    "middle 80% of the fleet's by over ten times that range's width.",
    "no_failures": "error | No model can be fitted. | Record the failures, or post a model made elsewhere. | No life "
    "ended in a failure.",
    "model_behind": "note | The active policy rests on less than the fleet now knows. | Fit a new model, and compare "
    "the two. | The records have grown since an active model was fitted.",
    "model_contradicted": "error | The advice understates or overstates the risk. | Look for what has changed, such as "
    "a supplier or the duty, and fit a new model. | The failures since an active model was fitted are far from the "
    "number that it expects.",
    "trend": "warning | A renewal model misjudges the risk in old assets and in new ones. | Run a trend analysis, and "
    "compare a model of kind `intensity`. | Failures come faster or slower as assets age.",
    "high_shape": "warning | Age seems to explain everything, so the policy becomes one of age alone. | Check whether "
    "planned removals were booked as failures, and correct those to `preventive`. | The Weibull shape of the lives is "
    "above 5.",
}

"""A recommendation lists these in `flags`, and says them in its `reason`, in this order.

- `note`: the advice stands.
- `grave`: the advice stands, but its policy has the warning of the same name, which gives the cure.
- `ambiguous`: the records can be read in another way too, and "don't replace" is given only if it holds under both.
- `withholds`: the readings do not support "don't replace" or its figures. "Replace" stands. A rule that goes by age
  alone still decides, but gives no figure other than `replace_in`.
- `no_input`: the same, because the model lacks an input altogether. The asset's charts leave such inspections out.
- `decides`: it sets the decision, whatever the rule says.
"""

ROWS = {
    "past_limit": "decides | | Check the reading if that cannot be so. | A reading has reached `fails_above` or "
    "`fails_below`. That is `replace` under any policy, until a service resets the measurement.",
    "missing_readings": "no_input | There is no reading of {missing} for this component: | take one.",
    "missing_past": "withholds | The model goes by a change, and there is no earlier reading: | inspect it again, or "
    "give the measurement's value when new.",
    "assumed_new": "note | It has not been inspected yet, and is taken to read as new.",
    "readings_of_parts": "ambiguous | The policy does not see readings that are named for a part or point ({record}): "
    "| import the right part's alone with `only`, or fit a model on those names. | The life has only readings such as "
    "`DE Vib` where the policy reads `Vib`, or several parts were read since its last plain reading. Each part is "
    "tried. It is flagged even if the advice stands.",
    "stale_readings": "withholds | The readings of {stale} are too old: | inspect it. | They are older than "
    "`stale_after`.",
    "sensor_not_fitted": "note | It has never had a reading of {missing}, and is given the usual risk of those without "
    "one. | | The sensor was fitted late, and counts as its `when_unread`.",
    "carried_forward": "note | Not every reading was taken last time, so earlier ones stand in.",
    "serviced_since": "note | It has been serviced since its last readings, which no longer show its condition. | | "
    "`when_new` stands in, if there is one.",
    "age_unknown": "ambiguous | Its age is unknown: | record when it was installed. | No install dates a life on a "
    "calendar. It always withholds.",
    "missing_install": "note | No install is recorded, so its age is taken to be the meter. | | Post the install, "
    "unless it is the asset's original component.",
    "failure_at_install": "ambiguous | A failure ({record}) may be of the new component: | if it is, record the next "
    "install; if not, correct its date, or remove the other ending. | It shares the install's meter or day, and is "
    "dated later or is a second ending there. It always withholds.",
    "meter_backward": "ambiguous | The meter has run backward ({record}): | correct it or the one before, or record a "
    "meter change. | Either meter may be mistyped. It withholds unless later records bear the age out.",
    "meter_too_fast": "ambiguous | The meter has gained more than the time allows ({record}): | correct it, or the one "
    "before. | The excess is over `stale_after`. It always withholds, and `replace` stands only if it holds at the age "
    "that the dates give.",
    "no_working_age": "ambiguous | A record ({record}) has only a date, and cannot be placed: | give it a meter. | It "
    "always withholds.",
    "counter_unclear": "ambiguous | An undated record ({record}) may be from before or after a meter change: | give it "
    "a date. | It always withholds.",
    "counter_assumed": "ambiguous | The latest sample ({record}) may be from before the meter change: | inspect it "
    "again. | Its meter fell before the change was recorded.",
    "age_estimated": "note | Its age is estimated from a date. | | Post a meter reading.",
    "read_at_install": "ambiguous | Worse readings are dated after the install but have its meter ({record}): | "
    "correct their meter or date, or inspect it again. | They are tried as the new component's.",
    "future_date": "ambiguous | A record ({record}) is dated in the future: | correct that date. | A sample dated over "
    "a day ahead is tried as the latest, and left out. A failure dated ahead always withholds.",
    "out_of_order": "ambiguous | A record ({record}) came in after others at a higher working age: | correct the meter "
    "or date that is wrong, or record a meter change. A late sample gives way to a new inspection. | It is tried after "
    "them, by up to `stale_after`. An undated sample that calls for replacement at either age gives `replace`. On a "
    "calendar it is raised for a date before the first install, or a year before this life.",
    "samples_disagree": "ambiguous | A worse sample ({record}) may be the later of two: | exclude the wrong one, or "
    "give both their times. | They share a meter or a day, and no time orders them.",
    "service_order_unknown": "ambiguous | The readings may have been taken after the service ({record}): | if they "
    "were not, give both their times. | No time orders the two, or an undated sample arrived after a later service; "
    "imported ones that share a file or have no dates are exempt. The flag comes with `replace`.",
    "repeat_sample": "ambiguous | The latest sample confirms the one before. | | It follows within half an interval, "
    'and takes the other\'s place, so that "no change" does not undo a `replace`.',
    "missing_attribute": "no_input | The asset lacks an attribute that the model needs, or has a value it does not "
    "know. | | Give the asset that attribute.",
    "undefined_covariate": "no_input | The model's arithmetic fails on these readings, as a logarithm does on 0: | "
    "check them.",
    "asset_not_in_model": "no_input | The model has parameters for each asset, and none for this one: | fit it again.",
    "implausible_reading": "withholds | {implausible} cannot be believed ({record}): | correct or remove it, or take "
    "the reading again. | It is no value, or lies beyond the model's data by three times their range.",
    "readings_misfit": "note | Its readings do not follow the model, so the life left is cut for caution: | ask an "
    "engineer.",
    "reads_as_failed": "withholds | It already reads much as others did when they failed, so failure may be near: | "
    "look at it now. | The readings do not fit a wear model, and are near or past the level at which lives typically "
    "fail.",
    "jump_unconfirmed": "withholds | The last reading may be a spike, but if it is true, failure is near: | take it "
    "again now.",
    "limit_unchecked": "withholds | A reading was past its limit before the last service: | take it again to show that "
    "it is mended.",
    "reading_doubted": "note | The last reading jumped as this fleet's spikes do, and awaits another: | take it again "
    "now.",
    "run_in": "note | It is still in its run-in period, in which the policy replaces nothing. | | It is younger than "
    "the policy's `minimum_age`.",
    "service_unrecorded": "withholds | The policy counts on a service that was due since the last readings: | record "
    "it, or inspect.",
    "age_beyond_data": "note | It is older than any the model knows, so the figures are rough. | | It is a quarter "
    "beyond the oldest.",
    "readings_beyond_data": "note | A reading is beyond any the model knows, so the figures are rough. | | It is a "
    "quarter of their range beyond.",
    "inspection_overdue": "note | Its inspection is overdue. | | Over one interval of working age has passed since the "
    "readings.",
    "past_economic_life": "note | The whole asset is past the age at which replacing it costs less than repairing it. "
    "| | It applies under minimal repair.",
    "high_risk": "note | Even so, it is more likely than not to fail before the next inspection: | ask an engineer.",
    "too_few_records": "grave | The policy rests on too few failures to be proved.",
    "no_way_back": "grave | The model takes a reading that turns safer to stay so, on little evidence.",
    "short_horizon": "grave | The policy was optimised over a short horizon, and may replace too late for an asset "
    "that is kept longer.",
    "doubtful_model": "grave | The evidence on the model is doubtful, and so are these figures.",
    "mean_life_disagrees": "grave | The model's mean life is far from that on record, so do not rely on these figures.",
    "faulty_records": "grave | The model rests on records with faults, so these figures may be off.",
    "beyond_records": "grave | The policy reaches beyond any age on record, so its figures are a guess.",
    "failures_left_out": "grave | The model left failures out, and may understate the risk.",
    # These are raised apart from the rule's decision, and have their own wording in `reason`.
    "work_planned": "note | An event is dated in the future, and the advice will change then.",
    "long_unheard": "note | At its rate of use, the asset has run more than `stale_after` since its latest record. | "
    "Inspect it. | Only the worklist raises it.",
    "overdue": "decides | Nothing has been recorded for so long that the advice has lapsed. | Inspect it.",
    "failed_not_replaced": "decides | A component has failed and no install follows, though the asset or another part "
    "runs on. | Record the install. | Under an intensity model a whole asset needs none.",
    "out_of_service": "decides | No component is in service. | Record its install. | Unless another part is in "
    "service, or work is planned, the asset leaves the current recommendations.",
    "policy_changing": "decides | The active policy has not reached the asset yet. | Wait for the activation to end.",
    "no_policy": "decides | The fleet's first activation was taken back. | Activate a policy.",
}

"""A job's result lists these in `warnings`. All but notes travel: a model's are repeated on its policies, and a
policy's on every recommendation, forecast, backtest, bootstrap and activation made from it.

- `note`: it tells how the result was made, and does not weaken it.
- `caution`: it weakens the result.
- `serious`: the fit may also misstate the risk in a way that no test can see, so its verdict is at best
  `use_with_care`.
- `grave`: it is also a flag on every recommendation. On a fit, it lowers the verdict as a serious one does.
"""

ROWS = {
    # The records that a fit reads.
    "faulty_records": "grave | Faults in the records give the fit wrong ages or endings. | Correct them: the data "
    "check gives each fault's cure. | These are the faults of gravity `grave`. Up to five records are named.",
    "records_to_check": "caution | The data check has another error or warning on the fit's records, or a reading that "
    "the model uses stands apart. | Correct or exclude any that is wrong. | Up to five records are named.",
    "influential_record": "serious | Up to three lives stand apart, and without them an estimate moves by over two "
    "standard errors and a fifth. | Correct or exclude any that is wrong.",
    "missing_install": "caution | First lives with no install on record, taken to begin new at meter 0, as is right "
    "for an asset's original component: {count}. | | Post the install of any other.",
    "missing_ending": "caution | Histories with no ending before the next install, taken as removed before failure: "
    "{count}. | | Post their endings.",
    "start_unknown": "caution | Histories left out because no install dates their start: {count}. | | Post their "
    "installs.",
    "records_unplaced": "caution | Records left out because they lie in no life: {count}. | | The data check lists "
    "them.",
    "counter_unclear": "caution | Undated records that may be from either side of a meter change: {count}. | | Give "
    "them dates.",
    "component_failures": "caution | Failures of single components, left out because the model names no `component`: "
    "{count}. | | Fit a model for each component.",
    "histories_excluded": "note | Histories left out because they were excluded: {count}.",
    "no_meters": "caution | No record could be given a working age. | If the assets have dates but no meters, use a "
    "fleet whose `clock` is `calendar`.",
    "sample_of_assets": "note | It rests on a sample of {percent:.3g}% of the fleet's assets.",
    "non_values": "note | Readings that are no values, such as −999, were taken as blanks: {count}.",
    "blank_readings": "note | Blank readings, which took the life's last earlier value or else its first later one: "
    "{counts}.",
    "first_reading_carried_back": "note | Lives with no reading at their start, whose first reading was carried back "
    "to it: {counts}.",
    "started_from_when_new": "note | Lives with no reading at their start, which were taken to begin at `when_new`: "
    "{counts}.",
    "lives_never_read": "caution | Lives with no reading at all, which were taken to stay at `when_new`: {counts}. | | "
    "Import their inspections, or exclude them.",
    "lives_left_out": "caution | Lives left out because they have no value for {names}: {count}. | | Add their values.",
    "failures_left_out": "grave | The lives that were left out for want of a value hold failures, so the model may "
    "understate the risk. | Add their values, or give the measurement a `when_new` or the covariate a `when_unread`.",
    "failures_without_mode": "serious | Failures with no mode were taken as suspensions: {count}. If any is '{mode}', "
    "its risk is higher. | | Give them their modes.",
    "failure_at_age_zero": "caution | Failures at age 0 were left out. | If they did run, correct their ages.",
    "failure_at_entry": "caution | Failures at the very age of entry were counted, with no time at risk. | Check their "
    "ages.",
    "failed_at_limit": "caution | Lives whose readings ended past a limit were taken to have failed where they crossed "
    "it: {count}. | | Check the limit if they ran on unharmed.",
    "sensor_fitted_late": "caution | A measurement was not read in all or the first part of some lives, which count as "
    "having read its `when_unread` then. | Check that value.",
    "trend": "caution | Lives get shorter or longer as their asset ages, but a renewal model takes every life to begin "
    "as good as new. | Unless the readings explain that, compare a model of kind `intensity`.",
    # The evidence on a model of any kind.
    "few_failures": "caution | There are too few failures for the estimates, or for a backtest's costs. | Add "
    "histories, or estimate less. | A hazard model needs 10 for each estimated β and γ, and a wear model with no limit "
    "10.",
    "high_shape": "caution | Lives are as alike as under a Weibull shape above 5. | Check that no planned replacements "
    "were booked as failures.",
    "falling_hazard": "caution | The shape is significantly below 1, so age is no reason to replace. | Look for faults "
    "of fitting or run-in, or for unlike components in one fleet.",
    "poor_fit": "caution | A test of fit rejects the model. | Look for a missing covariate, a reading that needs a "
    "transform, or failure modes that need a model each.",
    "fit_not_tested": "caution | The tests of fit could not be made, and the message says why. | Add histories, or "
    "backtest the policy.",
    "intervals_too_narrow": "caution | Too few of the lives left on record lie in the model's 90% ranges: for a health "
    "index, under 85%. | Backtest it. | It makes a wear model `doubtful`.",
    "outlying_reading": "caution | A value lies beyond the middle 96% by over ten times their range, and can hide or "
    "invent an effect. | Correct it if it is wrong; if it is true, clip the covariate or take its logarithm.",
    "covariate_not_significant": "note | The model fits about as well without {name} (p = {p_value:.2g}), so its "
    "effect may be chance. | Try leaving it out. | It is judged by the likelihood-ratio test.",
    "surprising_sign": "caution | Risk falls as a reading moves the way it does over a life. One with no clear trend "
    "is taken to rise with wear. | Unless that is physically right, leave it out.",
    "correlated_readings": "note | Two readings correlate beyond ±0.9, so their separate effects are poorly known. | "
    "One of them may do.",
    # The proportional hazards model.
    "separation": "serious | Some values separate the failures from the rest perfectly, so the effect's direction is "
    "known but not its size. | Check that they were known before the failures.",
    "not_proportional": "caution | The joint test finds that an effect changes with age. | Derive a covariate for each "
    "range of age, or fit unlike assets apart.",
    "transitions_change_with_age": "caution | The movement of {names} between bands changes with age, so costs and "
    "remaining life may be off. | Give the transitions `age_breaks`, or more of them. | The test is at 5% divided by "
    "the number of such tests.",
    "covariates_move_together": "caution | Readings that the model moves separately depend on each other ({names}), so "
    "costs and remaining life may be off. | Make them `joint` in the transitions, or keep one of each pair. | The test "
    "is at 5% divided by the number of such tests.",
    "no_transitions": "serious | No life has two readings of {name} to compare, so it is taken never to change. If it "
    "does change, the remaining life and the costs will be too hopeful. | | Add inspections.",
    "no_way_back": "grave | {name} was seen a few times to move to safer bands, and never back, so the model keeps it "
    "there for good. Its lives may be far too long and its costs too low. | Check those readings, or fit again with "
    "`way_back_assumed`.",
    "way_back_assumed": "caution | {name} was seen a few times to move to safer bands, and never back. It is taken to "
    "come back once in the time that it was seen there. | Check those readings.",
    "irregular_steps": "caution | Steps between readings that are not near the stated `step` were left out. | The "
    "methods `crossing` and `jump` use them all.",
    "initial_bands_assumed": "caution | Few lives were seen from new, so a new component's {name} is taken from those "
    "that entered by age {age:g}. | Give the measurement a `when_new` to settle it.",
    "band_empty": "note | No reading lies in some bands, so each is represented by its middle.",
    "band_never_entered": "caution | A reading was never seen in a band, and is taken to stay there once in it. | Use "
    "fewer bands.",
    "band_never_left": "caution | A reading was never seen to leave a band, and is taken to stay there. | Use fewer "
    "bands.",
    "age_range_unseen": "caution | A band was not seen in some range of age, where it is taken to move as over all "
    "ages. | Use fewer `age_breaks`.",
    "rates_approximated": "caution | No transition rates reproduce the one-step probabilities, so the nearest are "
    "used. | Estimate rates instead, or use `held`.",
    "services_learnt": "note | Services on record change a reading, and policies count on their going on as often.",
    # The selection of covariates.
    "selected_from_data": "caution | The model was chosen from the records that it is fitted to, so its tests and "
    "savings are flattered. | Judge it by a backtest with assets held out.",
    "selection_uncertain": "caution | With {failures} failures only a strong effect can be found, and a few more might "
    "change the choice. A covariate that was dropped may still matter. | | It is raised under 30 failures. Select "
    "again when there are more.",
    "unproven_covariate": "caution | No covariate is proved. {name} is the best guess, but the best of {count} "
    "meaningless ones would now and then do as well. | Keep it only if it makes physical sense.",
    "nothing_selected": "note | Nothing was shown to give warning of failure, so the model goes by age alone. | If you "
    "know that a measurement matters, name it as a covariate.",
    "only_in_hindsight": "note | These stand out only when the readings at a failure or just before it are counted: "
    "{names}. Such readings come too late to act on, so they were not counted. | More frequent inspections may help.",
    "late_readings": "caution | Readings taken just before failures make the effects look much stronger than earlier "
    "ones bear out. | If they were taken because of the failure, give them its age, and fit again. | It can arise even "
    "under `prior`.",
    # Life distributions.
    "tied_failures": "caution | The failures share very few ages, which say little of the spread of lives. | If they "
    "were found at inspections, record the last age at which each was sound.",
    "weibayes": "caution | Nothing has failed, so this is Weibayes: it takes the first failure to be imminent. If the "
    "shape is right, lives are at least this long with 63% confidence, and may be far longer. | | Fit again after a "
    "failure.",
    "no_survivors": "caution | Every suspension came before the first failure, so the failures alone set the shape. | "
    "If older components are still running, add them: without them, lives seem shorter and more alike than they are. "
    "| It is raised only where there are many suspensions.",
    "no_mean_life": "caution | With β at or below 1 the mean life is infinite, so no policy can be priced. | | Try "
    "another distribution.",
    "better_distribution": "caution | Another distribution has a clearly lower BIC. | Fit that, unless there is a "
    "physical reason for this one.",
    "mixture_not_shown": "caution | A single Weibull has the lower BIC, so the two populations may be chance. | Fit "
    "that instead.",
    "threshold_assumed": "caution | The model allows no failure before its threshold, which rests mostly on the "
    "earliest failure, at {age:g}. | Rely on it only if there is a physical reason for a time free of failures.",
    "no_threshold": "caution | The likeliest threshold is 0, so this is the Weibull with two parameters. | | Fit that "
    "instead.",
    # The wear model.
    "far_from_limit": "caution | The most worn lives have gone {share:.0%} of the way to a limit, so the rest of the "
    "curve is assumed. Wear may speed up in a way that no reading shows yet: | fit again as the components age. | The "
    "three most worn are on average under half way to any limit. The verdict is `doubtful`.",
    "readings_tell_little": "caution | As a curve of wear, the readings tell little beyond age. | Another kind of "
    "model may use them better. | The verdict is `doubtful`.",
    "readings_discounted": "caution | The readings follow a curve of wear only loosely, so they are given less weight "
    "and age more. | | Compare another kind of model.",
    "many_misfits": "caution | At {share:.0%} of inspections the readings did not fit the model. | Look at their "
    "charts.",
    "failures_without_warning": "caution | About {share:.0%} of the failures came with no warning, and no rule can "
    "prevent those. | | It is raised above a quarter. Look for a measurement that shows them coming.",
    "no_failures": "caution | No failure is on record, so this rests on the limit, and says little of other ways of "
    "failing. | | Fit again after a failure.",
    "few_lives": "caution | Few lives have readings, so how much lives differ is largely assumed: {count}. | | It is "
    "raised under ten. Add histories.",
    "few_readings": "caution | Lives have under {count} inspections on average, so the shape of their wear is "
    "uncertain. | | Inspect more often.",
    "limit_not_followed": "caution | The limit of {names} is not followed, since that reading has not varied or was "
    "left out. Passing it is still 'replace', but nothing warns of that beforehand. | | List it in `readings`, or fit "
    "again once it varies.",
    # Survival trees.
    "few_assets": "caution | The failures are those of only {count} of the assets, so the trees were tried on other "
    "lives of the same assets. They may do worse on any other asset. | | Add the histories of other assets.",
    "readings_do_not_help": "caution | The readings were not shown to foretell failure, so it goes by age. | | Try "
    "other `readings`.",
    "weak_signal": "caution | What the trees gain over age alone may be chance, so they get only {trust:.0%} of the "
    "say, and age the rest. | Add histories, or list fewer `readings`.",
    "poor_coverage": "caution | On lives that the trees had not seen, the {level:.0%} range of remaining life held the "
    "truth only {coverage:.0%} of the time. | Take its bounds as too narrow.",
    # Intensity models.
    "local_maximum": "caution | This is only a local maximum. The likelihood is higher where {parameters} run off "
    "without end, so the data do not settle them. | Prefer a simpler model. | The verdict is `doubtful`.",
    "estimate_on_bound": "caution | The estimate of {parameters} lies at the end of its range, so it has no standard "
    "error, and the others' take it as known. | A simpler model fits as well.",
    "failures_placed_when_found": "caution | Failures known only to lie between two ages were placed at the later one: "
    "{count}. | | Correct any whose age is known.",
    "trend_left_over": "caution | The risk changes with the asset's total age in a way that the model misses (p = "
    "{p_value:.2g}), so it misjudges old assets. | Compare it with the presets `trend_renewal` and `age_reduction`.",
    "assets_differ": "caution | An asset that has failed more often than the model expects goes on doing so (p = "
    "{p_value:.2g}). | Add a `frailty`, or an attribute that tells the assets apart.",
    "aic_not_comparable": "caution | The candidates were fitted to different lives or events, so their AIC cannot be "
    "compared and is not ranked. | Give them the same `events` and `parts`, and covariates that every life has.",
    "replacement_does_not_renew": "caution | In this model the risk grows with the asset's total age, and a "
    "replacement takes none of that age back. On an old asset the rule may therefore say 'replace' at every "
    "inspection: | read that as a call to overhaul it.",
    "horizon_assumed": "note | The costs are those of a working age of {horizon:g}. | Give `horizon` for another.",
    "horizon_beyond_records": "caution | The horizon takes the mean asset to a total age of {age:.4g}, and none on "
    "record has passed {oldest:.4g}. The costs take the trend to go on as it has. | | Give a shorter `horizon`.",
    "short_horizon": "grave | The horizon holds only {count:.2g} replacements of each asset. What a replacement saves "
    "after it is not counted, so the rule may replace too late for an asset that is to be kept longer. | | It is "
    "raised under three. Give a longer `horizon`.",
    "removals_priced_as_failures": "caution | The model counts preventive removals as failures, so these costs charge "
    "each as a failure. | | Fit it to failures alone.",
    "bound_simulated_roughly": "caution | The simulated rule forecasts readings by the fleet's mean drift, so its cost "
    "is approximate. | | Backtest it.",
    # Models made elsewhere.
    "fitted_elsewhere": "caution | This model came from a file, and its evidence is of the records that it was fitted "
    "to. | Backtest it on these.",
    "measurements_added": "note | The fleet had no {names}, and now has.",
    "measurement_differs": "caution | The model was fitted with {settings} for {name}. | Set the same on this fleet.",
    # Policies.
    "doubtful_model": "grave | The evidence on this policy's model is doubtful, and so are its costs. | Backtest it.",
    "mean_life_disagrees": "grave | By the model a life lasts {by_model:.3g} on average, but by the ages on record "
    "{by_ages:.3g}. | Do not rely on these costs until you know why: look for outliers and thin bands.",
    "beyond_records": "grave | The policy runs a component to age {age:.4g} on average, but no life on record has "
    "passed {oldest:.4g}. What happens beyond that is the model's guess. | Fit again as the fleet ages. | It is raised "
    "at one and a half times the oldest age.",
    "too_few_records": "grave | There are too few failures on record to prove this policy, so take its figures as a "
    "first guess. | | Analyse again when there are more.",
    "run_to_failure_is_best": "note | No planned replacement under this rule pays for itself, so it makes none.",
    "age_rule_is_cheaper": "caution | This rule is expected to lose {excess:.0%} more than the best age rule. | "
    "Backtest both.",
    "alarm_tuned": "caution | The limit was tuned to the lives that price it, so its cost is flattered. | Backtest it.",
    "no_long_run_cost": "note | The rule has no long-run cost, and the message says why. | Give an intensity model a "
    "`horizon`.",
    "horizon_unused": "note | This model's lives all begin alike, so its costs are those of the long run.",
    "service_interval_unused": "caution | service_interval has no effect on this kind of model, which goes by the "
    "services on record. | | Leave it out.",
    "run_in_assumed": "caution | With β below 1 a new component's hazard is infinite, so no replacement is planned "
    "before the first inspection. | Set minimum_age to choose another run-in period.",
    "late_inspections_thinned": "caution | Beyond age {age:.4g}, which fewer than 1 life in 1,000 reaches, the costs "
    "assume fewer inspections than asked for. | A longer inspection_interval avoids this.",
    "repair_for_ever": "note | Under minimal repair the loss was still falling at age {age:.3g}, after {failures:.3g} "
    "failures. It is best to go on repairing.",
    "count_out_of_reach": "note | Replacing by count was still getting cheaper at failure {count}, the last one "
    "computed.",
    # Studies of monitoring and of services.
    "monitoring_flattered": "note | The model prices doing without monitoring above what the ages on record give, so "
    "the gains of monitoring may be too high.",
    "monitoring_assumes_continuous": "note | Monitoring was valued under 'continuous': under 'held', inspecting less "
    "often can seem to lower risk.",
    "monitoring_simulated": "note | Monitoring was valued on {count} simulated lives, so a difference of a few percent "
    "between intervals means little. The readings are taken to scatter as those on record do, however often they are "
    "made.",
    "sensor_cost_rough": "note | The model is too large for intervals below {interval:.3g}, so the cost with a sensor "
    "is a rough extrapolation. | Fewer covariates or bands would sharpen it.",
    "service_effect_assumed": "note | The study takes each service to make readings as new, and to take away the risk "
    "with them. | Check that a service mends what they show.",
    "service_search_cut_short": "note | No service interval below {interval:g} was tried, and one may cost less. | "
    "Give `intervals`.",
    # Joined policies.
    "failures_not_covered": "caution | The advice does not cover these failures on record: {names}. | Join a policy "
    "for each.",
    "shared_readings": "caution | Several modes read {names}, but their models do not move those readings in one way, "
    "so each mode was given a course of its own. Modes that worsen together share their replacements, so this tends to "
    "overstate the cost. | Backtest it.",
    "priced_on_records": "caution | A mode's readings cannot be simulated, so the cost is that of the lives on record. "
    "| Backtest it.",
    "planned_costs_differ": "caution | The modes' policies differ on a planned replacement of the same component, so "
    "the dearest counts. | | Give them one cost.",
    "cost_is_rough": "caution | The cost rests on few sample lives, and has a standard error of {error:.0%}. | | "
    "Backtest it.",
    "own_rules_are_cheaper": "caution | This one rule is expected to lose {excess:.1%} more than the modes' own rules. "
    "| Backtest both.",
    "marginal_analysis": "note | Each mode's rule was optimised alone. One rule for them all would lose {saving:.1%} "
    'less: | join them with "optimise": "together".',
    "shared_cost_too_high": "caution | shared_cost is all that a planned replacement of the {name} costs, so at a stop "
    "it is free. | | Give a lower one.",
    # Backtests and bootstraps.
    "nothing_held_out": "caution | The model was made elsewhere, so nothing can be fitted again. | Fit one here to "
    "have held-out figures.",
    "folds_left_out": "caution | In some folds no policy could be made, so their lives are left out of the held-out "
    "figures. | Deal with the cause that the message gives.",
    "replicates_left_out": "caution | Some replicates gave no policy, so the intervals may be too narrow. | Deal with "
    "the cause that the message gives.",
    "past_as_recorded": "caution | Each life is replayed with the past that its asset really had, and ends where the "
    "rule replaces it. The further replacements that the rule would call for in an old asset are not counted, which "
    "flatters it. | | Compare its simulated cost over a `horizon`.",
    "failures_as_removals": "caution | Failures of modes that the policy does not cover count as removals, in every "
    "row: {count}. | | Join a policy for each.",
    # Posts, plans and track records.
    "not_latest": "caution | This is not the latest inspection of the component in service, so the advice may not rest "
    "on it. | If it should be, check its meter and date, or post the missing install or meter_change.",
    "assets_left_out": "caution | Assets without advice are left out of a forecast or of the spares, so more may be "
    "needed. | Inspect them.",
    "use_assumed": "caution | The use of some assets is a guess. | Post dates with their meters.",
    "benefit_unknown": "caution | Assets whose benefit cannot be told, and which are not thereby safe to leave: "
    "{count:,}. | | See each one's `note`.",
    "due_but_left": "caution | Assets that are due for replacement and are not chosen: {count:,}. | | Replace them "
    "apart from the shutdown.",
    "may_not_last": "caution | Assets that will probably fail before the shutdown unless they are replaced sooner: "
    "{count:,}. | | Replace them sooner.",
    "policy_has_warnings": "caution | A policy behind these figures has warnings, given by fleet. | | Read them.",
    "not_proved_best": "caution | The solver ran out of time. Another choice may save up to {amount:,} more. | | Plan "
    "fewer fleets at once.",
    "no_costs": "caution | The active policy has no costs, so nothing is priced. | | Activate one that has.",
    "nothing_before": "caution | No life on record ended before the activation, so there is nothing to compare. | | "
    "Import the earlier histories.",
    "few_endings": "caution | Lives that have ended since the activation: {count}. That is too few to show the long "
    "run. | | Look again when more have ended.",
}

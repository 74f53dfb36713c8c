"""An item of a shutdown plan lists these in `flags`, and says them in its `note`.

- `note`: the item's benefit is given, and this qualifies it.
- `withholds`: its benefit cannot be told.
"""

ROWS = {
    "no_costs": "withholds | Its policy has no costs. | Optimise one that has.",
    "no_figures": "withholds | Its records do not bear out any figures. | | The advice's own `reason` is given "
    "instead, if it has one.",
    "overdue": "withholds | Its readings are too old to go by. | Inspect it.",
    "no_rate_of_use": "withholds | Its rate of use is unknown. | Record its meter on two different days.",
    "new_life_unknown": "withholds | The model cannot tell how a new one would do. | Give its measurements a "
    "`when_new`.",
    "use_assumed": "note | Its rate of use is unknown, so it is taken to run without stopping.",
    "idle": "note | Its meter has not moved lately, so it is taken to stay idle.",
    "long_unheard": "note | Nothing has been recorded for over a year, and it is taken to have run on as before.",
    "readings_lacking": "note | It is due even on readings that are missing or old, and may be worse than they show. | "
    "| Its benefit is given only if replacing it pays even so. Inspect it.",
    "beyond_data": "note | Its age or readings are beyond those that the model was fitted on.",
    "past_limit": "note | A reading shows that it has already failed.",
    "may_not_last": "note | It is more likely than not to fail before the shutdown.",
    "work_planned": "note | Work on it is already dated ahead, and is not counted here.",
}

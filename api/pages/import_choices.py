"""The import page's choices, and the mapping that they come to.

Only what the user changed is written into the mapping that was previewed, so the rest stays a guess, and what was
typed as JSON stands.
"""

from typing import Any

from api.pages.forms import Form
from engine.catalogue import ROUTINE_IN_IMPORTS
from wearline.core.choices import ImportKind
from wearline.imports.layout.columns import CLOCK_FIELDS
from wearline.imports.layout.selection import comparable
from wearline.imports.layout.vocabulary import FIELDS
from wearline.imports.report import quoted
from wearline.imports.schemas import Glance, GlanceColumn, GuidedImport, Mapping, Notation
from wearline.records.fleets import measurement_names
from wearline.records.tables import Fleet

KEEP, LEFT_OUT = "keep", "none"
_INTO = "into:"  # before the name of one of the fleet's measurements
_MOST_OPTIONS = 5_000  # on the page, beyond which the fleet's measurements are not listed in each menu
_OF_COLUMNS = ("ambiguous_meter", "ambiguous_column")  # the questions that a column's menu answers
_LABELS = {
    "event": "Event code",
    "mode": "Failure mode",
    "external_id": "Record id",
    "measurement": "Reading's name",
    "value": "Reading's value",
    "service": "Oil changed",
    "point": "Measuring point",
    "time": "Length of life",
    "censored": "Censored (1 is no failure)",
    "entry": "Age at entry",
    "count": "Count of lives",
    "work_status": "Status",
    "delta": "Is a difference",
    "rollover": "Meter rolled over",
    "exchanged": "Meter exchanged",
}
_SWITCHES = ("changeouts", "cumulative", "keep_repeats", "all_failed", "site_in_tag")
EVENT_LABELS = {
    "failure": "Failure",
    "preventive": "Planned",
    "service": "Service",
    "install": "Install",
    "running": "Running",
}


def page_choices(job: GuidedImport, fleet: Fleet) -> dict[str, Any]:
    """What the page's template needs to show the choices."""
    kind, mapping, columns = job.request.kind, job.request.mapping, job.glance.columns if job.glance else []
    coded = _coded_column(job)
    used = {code.event for code in coded.values} if coded else set()
    events = {
        name: label for name, label in EVENT_LABELS.items() if kind == "events" or name not in ("service", "install")
    }
    clock = next((column for column in columns if column.field in CLOCK_FIELDS), None)
    return {
        # Notes that only repeat what was chosen. They are folded away, so that the others are read.
        "routine": [warning for warning in job.warnings if warning.code in ROUTINE_IN_IMPORTS],
        "notable": [warning for warning in job.warnings if warning.code not in ROUTINE_IN_IMPORTS],
        "menu": _menu(kind, fleet, len(columns)),
        "chosen": [_chosen(column, fleet) for column in columns],
        "kept": [_kept(column, mapping) for column in columns],
        "coded": coded,
        "marks": _marks(job, coded) if coded else [],
        "events": events
        | ({"meter_change": "Meter change"} if "meter_change" in used else {})
        | {LEFT_OUT: "Left out"},
        "words": {event: _phrases(mapping, event) for event in ("failure", "preventive", "service", LEFT_OUT)},
        "clock": clock,
        "clock_is_mapped": bool(clock and clock.name.casefold() in map(str.casefold, mapping.columns)),
        "clock_unit": mapping.units.get(clock.name, "") if clock else "",
        "switches": {name: _switch(mapping, name) for name in _SWITCHES},
        "needs_codes": bool(job.glance and job.glance.is_work_orders and not (mapping.events or mapping.words)),
    }


def chosen_mapping(job: GuidedImport, fleet: Fleet, form: Form) -> Mapping:
    previewed = job.request.mapping
    fields = Mapping.model_validate_json(form.text("mapping") or "{}").model_dump(mode="json")
    for name in (name for name in Notation.model_fields if name in form.data):
        if form.text(name) != previewed.model_dump(mode="json")[name]:
            fields[name] = form.text(name)
    if (form.text("kind") or job.request.kind) != job.request.kind or fields["sheet"] != previewed.sheet:
        return Mapping.model_validate({name: fields[name] for name in Notation.model_fields})
    for name in (name for name in _SWITCHES if name in form.data):
        if (text := form.text(name) or "") != _switch(previewed, name):
            fields[name] = text == "true" if text else Mapping.model_fields[name].default
    if "blanks" in form.data and (typed := form.text("blanks") or "") != ", ".join(previewed.blanks):
        fields["blanks"] = [word.strip() for word in typed.split(",") if word.strip()]
    if job.glance:
        _read_words(fields, previewed, form)
        _read_codes(fields, job, form)
        _read_columns(fields, job, job.glance, fleet, form)
        _read_filters(fields, job.glance, previewed, form)
    return Mapping.model_validate(fields)


def field_label(name: str) -> str:
    return _LABELS.get(name, name.replace("_", " ").capitalize())


def _menu(kind: ImportKind, fleet: Fleet, width: int) -> list[tuple[str, str]]:
    names = measurement_names(fleet) if kind == "inspections" else []
    own = {"inspections": [(KEEP, "Reading")], "measurements": []}.get(kind, [(KEEP, "Attribute")])
    fields = [(name, field_label(name)) for name in FIELDS[kind]]
    listed = [(_INTO + name, f"Reading of {name}") for name in names if len(names) * width <= _MOST_OPTIONS]
    return [(LEFT_OUT, "Left out"), *own, *fields, *listed]


def _chosen(column: GlanceColumn, fleet: Fleet) -> str:
    if column.target and column.target != column.name and column.target in measurement_names(fleet):
        return _INTO + column.target
    return column.field or (KEEP if column.target else LEFT_OUT)


def _read_columns(fields: dict[str, Any], job: GuidedImport, glance: Glance, fleet: Fleet, form: Form) -> None:
    names = {column.name.casefold() for column in glance.columns}
    columns = {name: target for name, target in fields["columns"].items() if name.casefold() in names}
    menu = dict(_menu(job.request.kind, fleet, len(glance.columns)))
    choices = [(column, form.text(f"column:{place}")) for place, column in enumerate(glance.columns)]
    changed = {choice for column, choice in choices if choice != _chosen(column, fleet)}
    for column, choice in choices:
        shown = _chosen(column, fleet)
        is_unchanged = choice == (shown if shown in menu else KEEP)
        # To leave a column as it is, when the page has asked about it, is an answer too.
        is_asked = job.question and job.question.code in _OF_COLUMNS and quoted(column.name) in job.question.detail
        if choice is None or (is_unchanged and not is_asked and not (column.field and choice in changed)):
            continue
        columns = {name: target for name, target in columns.items() if name.casefold() != column.name.casefold()}
        if is_unchanged and column.field and choice in changed:
            continue  # another column takes its field
        columns[column.name] = {KEEP: column.name, LEFT_OUT: None}.get(choice, choice.removeprefix(_INTO))
    clock = next((column for column in glance.columns if column.field in CLOCK_FIELDS), None)
    if clock and (form.text("clock_unit") or "") != job.request.mapping.units.get(clock.name, ""):
        fields["units"].pop(clock.name, None)
        if typed := form.text("clock_unit"):
            fields["units"][clock.name] = typed
    fields["columns"] = columns


def _coded_column(job: GuidedImport) -> GlanceColumn | None:
    """The column of event codes. A table of lifetimes needs none marked, unless some could not be read."""
    columns = job.glance.columns if job.glance else []
    coded = next((column for column in columns if column.field == "event" and column.values), None)
    is_in_doubt = coded and any(problem.column == coded.name for problem in job.problems or [])
    return coded if job.request.kind == "events" or job.request.mapping.events or is_in_doubt else None


def _marks(job: GuidedImport, coded: GlanceColumn) -> list[str | None]:
    """What each code is marked as. None for one that has yet to be chosen."""
    mapped = {comparable(code): event or LEFT_OUT for code, event in job.request.mapping.events.items()}
    is_work = bool(job.glance and job.glance.is_work_orders)
    return [mapped.get(comparable(code.value), code.event) or (LEFT_OUT if is_work else None) for code in coded.values]


def _read_codes(fields: dict[str, Any], job: GuidedImport, form: Form) -> None:
    if not (job.glance and (coded := _coded_column(job))):
        return
    if form.text(f"column:{job.glance.columns.index(coded)}") != "event":
        fields["events"] = {}  # they were another column's codes
        return
    events = {comparable(code): (code, event) for code, event in fields["events"].items()}
    for place, (code, shown) in enumerate(zip(coded.values, _marks(job, coded), strict=True)):
        mark, key = form.text(f"code:{place}"), comparable(code.value)
        if mark and key and (mark != shown or (mark == LEFT_OUT and key not in events)):
            events[key] = code.value, None if mark == LEFT_OUT else mark
    # A code that is mapped decides before any words do, so beside words none is mapped to nothing.
    is_chosen = any(event for _, event in events.values()) or not job.glance.is_work_orders
    fields["events"] = {code: event for code, event in events.values() if event or (is_chosen and not fields["words"])}


def _phrases(mapping: Mapping, event: str) -> str:
    return ", ".join(phrase for phrase, meant in mapping.words.items() if (meant or LEFT_OUT) == event)


def _read_words(fields: dict[str, Any], previewed: Mapping, form: Form) -> None:
    for event in ("failure", "preventive", "service", LEFT_OUT):
        if f"words:{event}" in form.data and (typed := form.text(f"words:{event}") or "") != _phrases(previewed, event):
            meant = None if event == LEFT_OUT else event
            others = {phrase: event for phrase, event in fields["words"].items() if event != meant}
            fields["words"] = others | {phrase.strip(): meant for phrase in typed.split(",") if phrase.strip()}


def _kept(column: GlanceColumn, mapping: Mapping) -> list[int]:
    """The places of the column's values that `only` lists."""
    listed = {comparable(value) for name, values in mapping.only.items() if _names(name, column) for value in values}
    return [place for place, cell in enumerate(column.values) if comparable(cell.value) in listed]


def _read_filters(fields: dict[str, Any], glance: Glance, previewed: Mapping, form: Form) -> None:
    only = {
        name: values
        for name, values in fields["only"].items()
        if any(_names(name, column) for column in glance.columns)
    }
    for place, column in enumerate(glance.columns):
        ticked = [number for number in range(len(column.values)) if str(number) in form.data.getlist(f"only:{place}")]
        if form.text(f"filter:{place}") and ticked != _kept(column, previewed):
            only = {name: values for name, values in only.items() if not _names(name, column)}
            only |= {column.name: [column.values[number].value for number in ticked]} if ticked else {}
    fields["only"] = only


def _names(name: str, column: GlanceColumn) -> bool:
    return comparable(name) in (comparable(column.name), column.field)


def _switch(mapping: Mapping, name: str) -> str:
    value = getattr(mapping, name)
    return "" if value == Mapping.model_fields[name].default else str(value).lower()

"""The names that plants' systems give to columns and events. Of two names for one field, the earlier is preferred."""

import re
import unicodedata

from wearline.imports.schemas import ImportKind
from wearline.records.schemas import EventKind, Measurement

_UNIT = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")

_ASSET = (
    "asset assettag assetnum assetid assetnumber assetname tag ident equipment equipmentid equipmentnumber "
    "equipmentname equnr unitid unitno unitnumber machine machineid pump pumpid engine vehicle aircraft "
    "serialnumber unit"
)
_RECORD = {
    "asset": _ASSET,
    "meter": "meter workingage wage machinehours equipmenthours unithours runhours runninghours operatinghours "
    "hourmeter meterreading smu odometer mileage hours days cycles cycle km miles",
    "date": "date sampleddate sampledate datesampled sampled readingdate newreadingdate eventdate inspectiondate idate "
    "datetime timestamp datum",
    "time_of_day": "timeofday itime time",
    "site": "site siteid",
    "external_id": "externalid samplenumber sampleno sampleid labnumber labno labid",
    "excluded": "excluded",
}
_NAMES: dict[ImportKind, dict[str, str]] = {
    "events": _RECORD
    | {
        "event": "event eventtype eventcode code type",
        "age": "age",
        "mode": "mode failuremode failurecode",
        "component": "component",
        "sound_until": "sounduntil",
        "new_meter": "newmeter",
    },
    "inspections": _RECORD
    | {
        "measurement": "measurement metername parameter variable characteristic atnam psort",
        "value": "value reading newreading result recdv",
        "point": "point measuringpoint",
        "service": "service fluidchanged oilchanged",
        "delta": "delta isdelta",
        "rollover": "rollover dorollover",
        "exchanged": "exchanged exchg",
        "cancelled": "cancelled cancl",
    },
    "lifetimes": {
        "asset": "asset assettag tag ident unit aircraft engine machine pump",
        "time": "time life lifetime age duration timetofailure ttf hours days years cycles km miles",
        "event": "event failed failure fail status",
        "censored": "censored suspended",
        "entry": "entry entryage",
        "sound_until": "sounduntil",
        "count": "count quantity qty frequency n",
        "mode": "mode failuremode",
    },
    "assets": {"asset": _ASSET},
    "measurements": {field: field.replace("_", "") for field in Measurement.model_fields},
}
FIELDS = {kind: {field: names.split() for field, names in fields.items()} for kind, fields in _NAMES.items()}
# Columns that are neither readings nor attributes. Oil and component hours restart, so they cannot be the meter.
_NOT_READINGS = (
    "id no row index unnamed0 mdocm orgid hn event labdate reportdate receiveddate "
    "componenthours comphours oilhours fluidhours oilage age comment comments note notes remark remarks"
)
NOT_READINGS = frozenset(_NOT_READINGS.split())
# Marks a column as a reading or an attribute, whatever else its name could mean.
OWN_COLUMN = "column:"

_EVENTS: dict[EventKind, str] = {
    "install": "install installed installation b begin beginning start new",
    "failure": "failure failed fail f ef breakdown",
    "preventive": "preventive preventative es s suspension suspended planned",
    "running": "running *es inservice",
    "service": "service oc oilchange",
    "meter_change": "meterchange",
}
EVENT_CODES = {code: event for event, codes in _EVENTS.items() for code in codes.split()}


def folded(name: str) -> str:
    """A name without case, spaces or punctuation. A star is kept: EXAKT's *ES (still running) differs from ES."""
    return re.sub(r"[^\w*]|_", "", unicodedata.normalize("NFKC", name).casefold())


def split_unit(name: str) -> tuple[str, str | None]:
    """Split a header such as "Meter (h)" into its name and its unit."""
    match = _UNIT.fullmatch(name)
    return (match[1], match[2].strip()) if match else (name, None)


def is_reserved(name: str, kind: ImportKind) -> bool:
    """Whether a column of this name would be taken for something other than a reading or an attribute."""
    known = NOT_READINGS.union(*FIELDS[kind].values())
    return folded(split_unit(name)[0]) in known or name.startswith(OWN_COLUMN) or " #" in name

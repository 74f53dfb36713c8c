"""The names that plants' systems give to columns and events. Of two names for one field, the earlier is preferred."""

import re
import unicodedata
from functools import lru_cache

from wearline.core.choices import ImportKind
from wearline.records.schemas import EventKind, Measurement

_UNIT = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")

_ASSET = (
    "asset assettag assetnum assetid assetnumber assetname tag ident equipment equipmentid equipmentnumber "
    "equipmentname equnr unitid unitno unitnumber machine machineid pump pumpid engine vehicle aircraft "
    "serialnumber unit assetno equipmentno equipno equipid fleetno fleetnumber truck vehicleid"
)
_RECORD = {
    "asset": _ASSET,
    "meter": "meter workingage wage machinehours equipmenthours unithours runhours runninghours operatinghours "
    "hourmeter meterreading smu odometer mileage hours days cycles cycle km miles smr odo hrs enginehours totalhours "
    "runtime kilometres kilometers flighthours flightcycles totalcycles tsn csn betriebsstunden",
    "date": "date sampleddate sampledate datesampled sampled readingdate newreadingdate eventdate inspectiondate idate "
    "datetime timestamp datum measuredate measurementdate actfinish actualfinish actualfinishdate completiondate "
    "datecompleted completed completeddate finishdate closeddate dateclosed getri faildate failuredate "
    "basicfindate",
    "time_of_day": "timeofday itime time measurementtime",
    "site": "site siteid",
    "external_id": "externalid samplenumber sampleno sampleid labnumber labno labid",
    "excluded": "excluded",
    "component_hours": "componenthours comphours componenthrs comphrs compartmenthours hoursoncomponent componentage "
    "componentmeter",
}
PLAIN_EVENT_COLUMNS = "event eventtype eventcode code type"
_NAMES: dict[ImportKind, dict[str, str]] = {
    "events": _RECORD
    | {
        "event": f"{PLAIN_EVENT_COLUMNS} problemcode problem damagecode fecod causecode worktype ordertype auart",
        "age": "age",
        "mode": "mode failuremode failurecode",
        "component": "component compartment",
        "sound_until": "sounduntil",
        "new_meter": "newmeter",
        "count": "count",
        "description": "description shorttext workdescription wodescription workdone ktext qmtxt summary",
        "work_status": "status wostatus systemstatus orderstatus workorderstatus",
    },
    "inspections": _RECORD
    | {
        "measurement": "measurement metername parameter variable characteristic atnam psort "
        "descriptionofmeasuringpoint",
        "value": "value reading newreading result recdv measurementvalue meastotcountrrdg measurementreading "
        "measuredvalue",
        "unit": "unit units uom unitofmeasure recdu measureunitid characteristicunit",
        "has_value": "recdvi",
        "component": "component compartment compartmentname componentname componenttype part",
        "point": "point measuringpoint pointnum measurementpoint samplepoint pointname",
        "position": "position location sensor bearing side end system assembly samplelocation channel",
        "direction": "direction axis orientation",
        "service": "service fluidchanged oilchanged",
        "oil_hours": "oilhours fluidhours oilhrs fluidhrs oilage fluidage hoursonoil hoursonfluid lubehours",
        "delta": "isdelta idiff delta",
        "rollover": "didrollover dorollover rollover",
        "rollover_at": "rollover",
        "exchanged": "exchanged exchg",
        "cancelled": "cancelled cancl",
    },
    "lifetimes": {
        "asset": "asset assettag tag ident unit aircraft engine machine pump",
        "time": "time life lifetime age duration timetofailure ttf hours days years cycles km miles stop tstop t",
        "event": "event failed failure fail status e observed",
        "censored": "censored suspended iscensored",
        "entry": "entry entryage start tstart",
        "sound_until": "sounduntil",
        "count": "count quantity qty frequency n freq counts",
        "mode": "mode failuremode",
    },
    "assets": {"asset": _ASSET},
    "measurements": {field: field.replace("_", "") for field in Measurement.model_fields},
}
FIELDS = {kind: {field: names.split() for field, names in fields.items()} for kind, fields in _NAMES.items()}
# What tells the readings of one asset apart, from the coarsest to the finest.
PART_FIELDS = ("component", "point", "position", "direction")
# These name a part where they hold words, and are readings where they hold numbers.
LABELS_OR_READINGS = frozenset(["part", *FIELDS["inspections"]["position"], *FIELDS["inspections"]["direction"]])
# Columns that are neither readings nor attributes. Oil and component hours restart, so they cannot be the meter.
_NOT_READINGS = (
    "id no row index unnamed0 mdocm orgid hn event labdate reportdate receiveddate "
    "componenthours comphours oilhours fluidhours oilage age comment comments note notes remark remarks"
)
NOT_READINGS = frozenset(_NOT_READINGS.split())
# Marks a column as a reading or an attribute, whatever else its name could mean.
OWN_COLUMN = "column:"

_WORK_ORDERS = "wonum wono wonumber workorder workorderno workordernumber workorderid aufnr qmnum problemcode worktype"
WORK_ORDER_COLUMNS = frozenset(_WORK_ORDERS.split())
# A plain list of events may have one of these too.
ORDER_NUMBERS = frozenset(["wo", "order", "notification", "job", "jobno"])
STARTS, STOPS = ("start", "tstart"), ("stop", "tstop")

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


@lru_cache(20_000)
def spelling(name: str) -> str:
    """A name without case or separators, but with all that can change its meaning: 1.5x is not 15x, nor −1 the same
    as 1. Codes and the names of measurements are compared by it."""
    text = unicodedata.normalize("NFKC", name).casefold().strip()
    if whole := re.fullmatch(r"(-?\d+)[.,]0+", text):
        return whole[1]
    return re.sub(r"(?<=[^\d])[\s_.,:/()\[\]-]+(?!$)|(?<=\d)[\s_.,:/()\[\]-]+(?=[^\d\s])|[.)\]]$", "", text)


def words_of(text: str) -> list[str]:
    return re.findall(r"[^\W_]+(?:&[^\W_]+)?", unicodedata.normalize("NFKC", text).casefold())


def split_unit(name: str) -> tuple[str, str | None]:
    """Split a header such as "Meter (h)" into its name and what it has in brackets."""
    match = _UNIT.fullmatch(name)
    return (match[1], match[2].strip()) if match else (name, None)


def is_reserved(name: str, kind: ImportKind) -> bool:
    """Whether a column of this name would be taken for something other than a reading or an attribute."""
    key = folded(split_unit(name)[0])
    return (
        key in NOT_READINGS
        or (key not in LABELS_OR_READINGS and any(key in names for names in FIELDS[kind].values()))
        or name.startswith(OWN_COLUMN)
        or " #" in name
    )

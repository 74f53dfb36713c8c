import codecs
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, StringConstraints

from wearline.core import limits
from wearline.core.choices import DateOrder, DecimalMark, Delimiter, ImportKind
from wearline.core.errors import Problem
from wearline.core.fields import Input, Moment, Name, Positive
from wearline.jobs.schemas import JobOut
from wearline.records.schemas import EventKind


def _is_an_encoding(name: str) -> str:
    try:
        "a".encode(name).decode(name, errors="replace")
    except (LookupError, UnicodeError):
        raise ValueError("name a text encoding, such as utf-8, cp1252 or cp1251") from None
    return codecs.lookup(name).name


def _as_written(value: object) -> object:
    return str(value).removesuffix(".0") if isinstance(value, int | float) else value


# A cell's content, which may be a number or blank.
Code = Annotated[
    str,
    StringConstraints(strip_whitespace=True, max_length=limits.NAME_LENGTH, pattern=r"^[^\x00]*$"),
    BeforeValidator(_as_written),
]


class Notation(Input):
    """How a file is written. Whatever is left out is worked out from the file."""

    encoding: Annotated[Name, AfterValidator(_is_an_encoding)] | None = None
    delimiter: Delimiter | None = None
    sheet: Name | None = Field(default=None, description="Of a workbook.")
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    exported_on: Moment | None = Field(
        default=None, description="Of events: lives with no ending were still running on this date."
    )


class Point(Input):
    asset: Name
    measurement: Name = Field(description="`meter` for the counter of working age.")


class Mapping(Notation):
    """What a file's columns and codes mean. Names are matched in any letter case."""

    columns: dict[Name, Name | None] = Field(
        default={},
        max_length=limits.COLUMNS,
        description="From a column to a field such as `asset`, or to a measurement's name; null leaves it out.",
        examples=[{"Pump": "asset", "Run hours": "meter", "Vib DE": "RF53H", "Operator": None}],
    )
    events: dict[Name, EventKind | None] = Field(
        default={}, max_length=1_000, description="From an event code to an event; null leaves those rows out."
    )
    words: dict[Name, EventKind | None] = Field(
        default={},
        max_length=200,
        description="From words in a work order's `description` to an event. The entry with the most words counts.",
        examples=[{"engine failed": "failure", "engine changeout planned": "preventive"}],
    )
    only: dict[Name, Annotated[list[Code], Field(min_length=1, max_length=10_000)]] = Field(
        default={},
        max_length=limits.COLUMNS,
        description="Keeps the rows whose named columns all hold one of the listed values. Others are counted.",
        examples=[{"Compartment": ["Engine"]}],
    )
    changeouts: bool | None = Field(
        default=None, description="Each ending is also the next install. Left out, true of work orders with no install."
    )
    units: dict[Name, Name] = Field(
        default={},
        max_length=10_000,
        description="From a column, or a reading's name in the file, to the unit that it is really in.",
        examples=[{"Odometer": "miles"}],
    )
    cumulative: bool | None = Field(
        default=None, description="Of lifetimes: `time` is the asset's total age, and not the length of each life."
    )
    measurements: dict[Name, Name | None] = Field(
        default={},
        max_length=10_000,
        description="With a row a reading: from its name in the file to a measurement, to `meter`, or to null.",
    )
    points: dict[Name, Point | None] = Field(
        default={}, max_length=100_000, description="What each of SAP's measuring points measures, and on which asset."
    )
    blanks: list[Name] = Field(default=[], max_length=100, description="Further texts that mean no value.")
    below_limit: Literal["half", "limit", "zero"] = Field(
        default="half", description="What `<4` is taken as: 2, 4 or 0."
    )
    rollover: Positive | None = Field(default=None, description="The value at which the counters wrap to 0.")
    site_in_tag: bool = Field(default=False, description="Tags are SITE/ASSET, as one number is used at several sites.")
    strip_zeros: bool = Field(default=False, description="Leading zeros of tags are padding.")
    keep_repeats: bool = Field(
        default=False, description="Successive identical events are separate, and inspections at one moment may differ."
    )
    all_failed: bool = Field(default=False, description="Lifetimes with no `event` column all ended in failure.")


class MappingOut(BaseModel):
    name: str
    ready_made: bool
    mapping: Mapping


class ImportOptions(Notation):
    mapping: Annotated[str, Field(min_length=1, max_length=limits.BODY_BYTES)] | None = Field(
        default=None,
        description="A saved mapping's name, or a mapping as JSON. Left out, the one named like the kind, if any.",
        examples=["maximo"],
    )
    dry_run: bool = Field(default=False, description="Show what was understood, and store nothing.")
    skip_bad_rows: bool = Field(default=False, description="Store the good rows even if others have problems.")


class ImportIn(ImportOptions):
    kind: ImportKind


class ImportRequest(BaseModel):
    kind: ImportKind
    dry_run: bool
    skip_bad_rows: bool
    mapping: Mapping
    guided: bool = Field(default=False, description="Made on the import page, which remembers its choices.")


class RowProblem(BaseModel):
    row: int = Field(description="As a spreadsheet numbers it.")
    column: str | None
    message: str


class ColumnOut(BaseModel):
    name: str
    read_as: Literal["field", "measurement", "attribute", "ignored"]
    target: str | None


class Understood(BaseModel):
    format: Literal["text", "workbook"]
    encoding: str | None
    delimiter: str | None
    sheet: str | None
    header_row: int
    layout: Literal["wide", "long"]
    decimal: DecimalMark | None
    date_order: DateOrder | None
    columns: list[ColumnOut]


class Counts(BaseModel):
    assets: int = 0
    events: int = 0
    inspections: int = 0


class ImportSummaryOut(JobOut):
    request: ImportRequest
    rows: int | None = Field(default=None, description="In the file, below its header.")
    rows_left_out: int | None = Field(default=None, description="By `only`, by their codes, or as cancelled.")
    created: Counts | None = Field(default=None, description="In a dry run, what would be; likewise the next two.")
    corrected: int | None = Field(default=None, description="Records with a known `external_id` and other content.")
    unchanged: int | None = Field(default=None, description="Records that were there already.")
    problem_count: int | None = None
    new_measurements: list[str] | None = None
    undone_by: int | None = None


class Lives(BaseModel):
    lives: int = 0
    failures: int = 0
    preventive: int = 0
    running: int = 0


class ImportOut(ImportSummaryOut):
    totals: Lives | None = Field(
        default=None, description="Of a dry run: the fleet's lives with this file in it, unless the fleet is large."
    )
    understood: Understood | None = None
    preview: list[dict[str, Any]] | None = Field(default=None, description="The first records, as they were read.")
    problems: list[RowProblem] | None = Field(default=None, description="The first 1,000.")


class ValueCount(BaseModel):
    value: str
    rows: int
    example: str | None = None  # the description of its first row
    event: EventKind | None = None  # what it is taken for, in the column of event codes


class GlanceColumn(BaseModel):
    name: str
    field: str | None
    target: str | None
    cells: list[str]  # of the first rows
    values: list[ValueCount]  # commonest first; empty where they are too many


class Glance(BaseModel):
    """A file as the import page shows it, to have its columns and codes chosen."""

    columns: list[GlanceColumn]
    sheets: list[str]
    is_work_orders: bool


class GuidedImport(ImportOut):
    glance: Glance | None = None
    question: Problem | None = None  # why the file cannot be read with these choices
    recalled: int | None = None  # the import whose choices these are


class UndoOut(JobOut):
    removed: Counts | None = None
    restored: int | None = Field(default=None, description="Records that the import had corrected.")

"""`wearline analyse`: from files to a summary and a report, through the library."""

from collections import defaultdict
from pathlib import Path
from typing import Any, get_args

import orjson
import typer
from rich.console import Console
from rich.progress import Progress

import wearline
from cli.options import mapping_text
from wearline.analyses.schemas import AnalysisIn
from wearline.core.choices import ImportKind
from wearline.core.errors import Conflict, Invalid, Refusal
from wearline.imports.guiding.recognising import kinds_in
from wearline.library.requests import request_of
from wearline.summaries import each_warning_once
from wearline.summaries.text import as_text


def analyse(
    unsorted: list[Path],
    by_kind: dict[ImportKind, list[Path]],
    mappings: list[str],
    loading: dict[str, Any],
    request: dict[str, Any],
    outputs: tuple[Path | None, Path | None],
    as_json: bool,
) -> None:
    """`loading` are further arguments of `wearline.load`. `outputs` are the report and the model file."""
    request = {name: value for name, value in request.items() if value is not None}
    request_of(AnalysisIn, request)  # refuse bad options and unusable paths before the slow work
    files = _sorted_by_kind(unsorted, by_kind, loading["age_unit"])
    for path in filter(None, outputs):
        _check_writable(path, [source for paths in files.values() for source in paths])

    errors = Console(stderr=True)
    with Progress(console=errors, transient=True, disable=not errors.is_terminal) as bar:
        task = bar.add_task("Reading the records", total=1)
        fleet = wearline.load(**files, mappings=_mappings(mappings), **loading)
        bar.update(task, description="Trying the candidates")
        analysis = fleet.analyse(**request, progress=lambda done: bar.update(task, completed=0.05 + 0.85 * done))
        bar.update(task, description="Advising")
        advice, (report, model_file) = analysis.policy.advise(), outputs
        if report:
            analysis.report(report)
        if model_file:
            analysis.model.save(model_file)

    if as_json:
        typer.echo(orjson.dumps(_whole(analysis, advice), option=orjson.OPT_INDENT_2))
    else:
        shown = each_warning_once(result.describe() for result in (fleet, analysis, analysis.policy, advice))
        width = min(max(Console().width, 100), 130)
        typer.echo(f"\n\n{'=' * width}\n".join(as_text(summary, width) for summary in shown))
    for path in filter(None, outputs):
        typer.echo(f"Wrote {path}", err=True)


def _whole(analysis: "wearline.Analysis", advice: "wearline.Advice") -> dict[str, Any]:
    """The API's answer, with the model and the policy in the place of their ids."""
    parts = {"model": analysis.model.to_dict(), "policy": analysis.policy.to_dict()}
    return analysis.to_dict() | parts | {"advice": list(advice), "import_warnings": analysis.fleet.warnings}


def _sorted_by_kind(unsorted: list[Path], by_kind: dict[ImportKind, list[Path]], age_unit: str) -> dict[str, Any]:
    files: dict[str, list[Path]] = defaultdict(list, {kind: list(paths) for kind, paths in by_kind.items() if paths})
    for path in unsorted:
        try:
            with path.open("rb") as file:
                kinds = kinds_in(file, path.name, age_unit)
        except Refusal as refusal:
            refusal.add_note(f"This was in {path.name}.")
            raise
        if not kinds:
            raise Invalid(
                "unknown_kind_of_file",
                f"The columns of {path.name} do not tell what it holds. Give it as --events, --inspections or "
                "--lifetimes, with a --mapping if its columns have names of their own.",
            )
        for kind in kinds:
            files[kind].append(path)
    if not (files["events"] or files["lifetimes"]):
        taken = "".join(f" {path.name} reads as {kind}." for kind, paths in files.items() for path in paths)
        raise Invalid("no_histories", f"Give a file of events or of lifetimes, with --events or --lifetimes.{taken}")
    return files


def _mappings(options: list[str]) -> dict[ImportKind, str]:
    found = {}
    for option in options:
        named, _, mapping = option.partition("=")
        if not mapping or not (kinds := [kind for kind in get_args(ImportKind) if kind == named]):
            raise Invalid("invalid_input", "Say what each --mapping is for, as in --mapping events=orders.json.")
        found[kinds[0]] = mapping_text(mapping) or ""
    return found


def _check_writable(path: Path, inputs: list[Path]) -> None:
    if not path.parent.is_dir():
        raise Invalid("no_folder", f"There is no folder {path.parent} to write {path.name} in.")
    if path.exists() and any(path.samefile(source) for source in inputs):
        raise Conflict("file_exists", f"{path} is one of the files to read. Write to another.")

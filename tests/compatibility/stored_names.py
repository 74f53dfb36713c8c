"""The names under which classes and their fields are stored, and whether a release's names can still be read."""

import dataclasses
import importlib
from pathlib import Path

import wearline
from wearline.core.archive import ArchiveFormat
from wearline.core.stored_names import StoredNames


def declared(kind):
    """Every `ArchiveFormat`, or every `StoredNames`, that a module of wearline assigns to a name."""
    root, found = Path(wearline.__file__).parent, {}
    for path in sorted(root.rglob("*.py")):
        if f"= {kind.__name__}(" in (source := path.read_text()):
            module = ".".join(path.relative_to(root.parent).with_suffix("").parts).removesuffix(".__init__")
            for name, value in vars(importlib.import_module(module)).items():
                if isinstance(value, kind) and f"\n{name} = " in source:
                    found[f"{module}.{name}"] = value
    return found


def snapshot():
    """An archive stores the names of classes and of fields; JSON only those of fields."""
    return {
        "archives": {
            label: {name: " ".join(names.fields) for name, names in archive.classes.items()}
            for label, archive in declared(ArchiveFormat).items()
        },
        "json": {label: " ".join(names.fields) for label, names in declared(StoredNames).items()},
    }


def unreadable(kept, archives, classes):
    """What today's formats could not read of a snapshot. A format may have moved, so the closest match is taken."""
    for label, stored in kept["archives"].items():
        closest = max(archives, key=lambda archive: len(stored.keys() & archive.classes.keys()))
        for name, fields in stored.items():
            if name in closest.classes:
                yield from (f"{label}: {fault}" for fault in field_faults(fields, closest.classes[name]))
            else:
                yield f"{label}: no class is stored as {name}"
    for label, fields in kept["json"].items():
        closest = min(classes, key=lambda names: len(set(fields.split()) ^ {*names.fields, *names.removed}))
        yield from (f"{label}: {fault}" for fault in field_faults(fields, closest))


def field_faults(kept, names):
    for stored in kept.split():
        if stored not in names.fields and stored not in names.removed:
            yield f"{names.name}.{stored} was renamed or removed without a mapping"
    for stored, field in names.fields.items():
        if stored not in kept.split() and not has_default(names.of, field):
            yield f"{names.name}.{field} is new and has no default"


def has_default(of, name):
    if not dataclasses.is_dataclass(of):
        return name in of._field_defaults
    field = of.__dataclass_fields__[name]
    return (field.default, field.default_factory) != (dataclasses.MISSING, dataclasses.MISSING)

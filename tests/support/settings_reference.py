"""Writes docs/settings.md from the settings' own descriptions: `python -m` this module."""

import inspect
import json
from typing import get_origin

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from kawah.service.config import Config
from kawah.service.config_file import annotated_types, section_of
from tests.support.shared import REPOSITORY

REFERENCE = REPOSITORY / "docs/settings.md"

_INTRODUCTION = """# Settings

`--config FILE` reads TOML. Flags win over it, and its paths count from its own folder.
`kawah init` writes a commented file with the settings that most sites change.

The file may be UTF-8, UTF-16 or a Windows code page, up to 1 MB. Keys may have any letter case,
and a number may have a decimal comma. An unknown key or a wrong value is an error that names its
line. This page is generated from the code by `python -m tests.support.settings_reference`.
"""


def reference_text():
    return "\n".join([_INTRODUCTION, *_section("Top level", "", Config)])


def _section(heading, prefix, model):
    rows, below = [], []
    for name, field in model.model_fields.items():
        key = f"{prefix}{field.alias or name}"
        if section := section_of(field.annotation):
            repeats = any(get_origin(t) in (tuple, list) for t in annotated_types(field.annotation))
            below += _section(f"`[[{key}]]`" if repeats else f"`[{key}]`", f"{key}.", section)
        if not section or field.description:
            meaning = " ".join((field.description or "").split()).replace("|", r"\|")
            rows.append(f"| `{field.alias or name}` | {_default(field)} | {meaning} |")
    about = [" ".join(inspect.getdoc(model).split()), ""] if prefix else []
    table = ["| Setting | Default | Meaning |", "| --- | --- | --- |", *rows, ""] if rows else []
    return [f"## {heading}", "", *about, *table, *below]


def _default(field):
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value is None or isinstance(value, BaseModel):
        return ""
    text = json.dumps(to_jsonable_python(value), ensure_ascii=False)
    return f"`{text}`" if len(text) < 70 else "built in"


if __name__ == "__main__":
    REFERENCE.write_text(reference_text())

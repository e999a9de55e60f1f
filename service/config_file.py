"""Reads the TOML settings file, lays the flags over it, and words what is wrong with either."""

import difflib
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from kawah.processing.errors import InputError
from kawah.processing.formats.text import read_text
from kawah.service.config import Config

_MAX_FILE_BYTES = 1_000_000
# Three digits after the comma could as well be thousands, so those are left to fail.
_DECIMAL_COMMA = re.compile(r"^(\s*[\w.-]+\s*=\s*[-+]?\d+),(?!\d{3}\b)(\d+ *(#.*)?)$", re.MULTILINE)


def load_config(path: Path | None, flags: Mapping[str, object] | None = None) -> Config:
    """The file's settings, under any flags that are not None. Flags are keyed as `web.port`."""
    text = _read(path) if path else ""
    table = _tidy(_parse(text, path), Config, path.parent) if path else {}
    given = {key: value for key, value in (flags or {}).items() if value is not None}
    for key, value in given.items():
        _assign(table, key.split("."), value)
    try:
        return Config.model_validate(table)
    except ValidationError as error:
        fault = error.errors()[0]
        keys = [key for key in fault["loc"] if isinstance(key, str)]
        if any(".".join(keys).startswith(flag) for flag in given):
            raise InputError(_describe(fault, keys)) from None
        raise InputError(_describe(fault, keys), path, _line_of(keys, text)) from None


def annotated_types(annotation: object) -> Iterator[object]:
    """The annotation and all the types inside it."""
    yield annotation
    for argument in get_args(annotation):
        yield from annotated_types(argument)


def section_of(annotation: object) -> type[BaseModel] | None:
    """The group of settings that a field holds, alone or in a list, if it holds one."""
    for kind in annotated_types(annotation):
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            return kind
    return None


def _read(path: Path) -> str:
    if path.is_file() and path.stat().st_size > _MAX_FILE_BYTES:
        raise InputError(f"a settings file may have at most {_MAX_FILE_BYTES:,} bytes", path)
    return _DECIMAL_COMMA.sub(r"\1.\2", read_text(path).replace("\xa0", " "))


def _parse(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("the settings are nested too deeply", path) from None
    except ValueError as error:
        place = re.search(r" \(at line (\d+), column \d+\)", str(error))
        if place is None:
            raise InputError(f"not valid TOML: {error}", path) from None
        line = int(place[1])
        cause = str(error).replace(place[0], "") + _hint(text.split("\n")[line - 1])
        raise InputError(f"not valid TOML: {cause}", path, line) from None


def _hint(line: str) -> str:
    value = line.partition("=")[2].partition("#")[0]
    if re.fullmatch(r"\s*[-+]?[\d,.]+\s*", value):
        return ". Write decimals with a point, and thousands with no mark"
    if "\\" in value:
        return ". Write a path with / or put it in single quotes"
    if re.match(r"\s*[A-Za-z“‘]", value):  # noqa: RUF001
        return '. Put text in plain "quotes", and write true and false in lower case'
    return ""


def _tidy(table: Mapping[str, Any], section: type[BaseModel], folder: Path) -> dict[str, Any]:
    """Forgive the keys' letter case and hyphens, and anchor paths to the file's folder."""
    tidy = {}
    for typed_key, value in table.items():
        key = typed_key.lower().replace("-", "_")
        field = section.model_fields.get(key)
        if field is None or key in tidy:
            tidy[typed_key] = value
        else:
            tidy[key] = _tidy_value(value, field.annotation, folder)
    return tidy


def _tidy_value(value: object, annotation: object, folder: Path) -> object:
    section = section_of(annotation)
    is_list = get_origin(annotation) is tuple and Ellipsis in get_args(annotation)
    if is_list and isinstance(value, str | dict):
        value = [value]  # One address, without the brackets.
    if isinstance(value, list) and section:
        return [_tidy(item, section, folder) if isinstance(item, dict) else item for item in value]
    if isinstance(value, dict) and section:
        return _tidy(value, section, folder)
    if isinstance(value, str) and value.lower() in annotated_types(annotation):
        return value.lower()  # One of a Literal's choices.
    if isinstance(value, str) and Path in annotated_types(annotation):
        return folder / Path(value.replace("\\", "/")).expanduser()
    return value


def _assign(table: dict[str, Any], keys: Sequence[str], value: object) -> None:
    for key in keys[:-1]:
        table = table.setdefault(key, {})
        if not isinstance(table, dict):
            raise InputError(f"{key} must be a section, written [{key}]")
    table[keys[-1]] = value


def _describe(fault: ErrorDetails, keys: Sequence[str]) -> str:
    name = ".".join(keys)
    if fault["type"] != "extra_forbidden":
        return f"setting {name}: {fault['msg'].removeprefix('Value error, ')}"
    section: type[BaseModel] = Config
    for key in keys[:-1]:
        field = section.model_fields.get(key)
        section = (field and section_of(field.annotation)) or section
    if len(keys) > 1 and keys[-1].lower() in Config.model_fields:
        return f"there is no setting {name}; put {keys[-1]} above the first [section]"
    near = difflib.get_close_matches(keys[-1].lower(), section.model_fields, n=1)
    return f"there is no setting {name}" + (f"; did you mean {near[0]}?" if near else "")


def _line_of(keys: Sequence[str], text: str) -> int | None:
    """The line of the deepest of these nested keys that the text shows."""
    position, found = 0, False
    for key in keys:
        name = re.escape(key).replace("_", "[-_]")
        pattern = re.compile(rf"^[^#\n]*?\b({name})\b[\"']?\s*[=.\]]", re.IGNORECASE | re.MULTILINE)
        if match := pattern.search(text, position):
            position, found = match.start(), True
    return text.count("\n", 0, position) + 1 if found else None

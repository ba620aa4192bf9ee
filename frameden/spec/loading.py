"""From a file, `--set` and flags to a validated spec, and back to text."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any

import yaml
from pydantic import ValidationError

from frameden.errors import SpecError
from frameden.section import Section
from frameden.spec import fields
from frameden.spec.atoms import read_atoms
from frameden.spec.document import Word, parse_document, read_document, refusal
from frameden.spec.fields import Key, key_name
from frameden.spec.model import PATH_KEYS, Spec
from frameden.spec.reading import Reader


def load_spec(
    path: Path | None,
    settings: Sequence[str] = (),
    flags: Mapping[str, object] = MappingProxyType({}),
    noise: Path | None = None,
) -> Spec:
    """The file, overridden by `settings` (KEY=VALUE), overridden by the `flags` (dotted keys) that are not None.

    The `noise` section of the spec file `noise` takes the place of the first file's.
    """
    document = {} if path is None else _sections_in(Path(path))
    if noise is not None:
        section = {key: value for key, value in _sections_in(Path(noise)).items() if _is_noise(key) and value}
        if not section:
            raise refusal(str(noise), "it has no noise section, which is all that --noise takes")
        document = {key: value for key, value in document.items() if not _is_noise(key)} | section
    draft = _Draft(document)
    if path is not None:
        draft.anchor(Path(path).parent)
    for setting in settings:
        dotted, equals, text = setting.partition("=")
        if not equals or not dotted.strip(" .[]"):
            raise SpecError(f"--set takes KEY=VALUE, such as noise.delta=30, not {setting!r}")
        draft.assign(dotted, parse_document(text, "--set", numbered=False), "--set")
    return draft.validated(flags)


def _sections_in(path: Path) -> dict[Word, object]:
    document = read_document(path) or {}
    if not isinstance(document, dict):
        found = "a list" if isinstance(document, list) else repr(str(document)[:40])
        raise refusal(getattr(document, "place", str(path)), f"a spec is a group of `key: value` entries, not {found}")
    return document


def _is_noise(key: Word) -> bool:
    return fields.field_name(key) == "noise"


def spec_from_mapping(mapping: Mapping[str, Any], flags: Mapping[str, object] = MappingProxyType({})) -> Spec:
    """The same for a spec given as nested dicts."""
    return _Draft(mapping).validated(flags)


def spec_to_mapping(spec: Section, given: bool = False) -> dict[str, Any]:
    """Every key that has a value, or only those `given`, as strict JSON can hold them: infinity is the string `inf`."""
    return _plain(spec.model_dump(exclude_none=True, exclude_unset=given))


def dump_spec(spec: Spec, given: bool = False) -> str:
    """YAML that `load_spec` reads back to an equal spec."""
    return yaml.dump(spec_to_mapping(spec, given), Dumper=_Dumper, sort_keys=False, width=120)


class _Dumper(yaml.SafeDumper):
    """Keeps lists of numbers on one line."""

    def represent_sequence(self, tag: str, sequence: Any, flow_style: bool | None = None) -> yaml.SequenceNode:
        return super().represent_sequence(tag, sequence, not any(isinstance(item, dict | list) for item in sequence))


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _plain(entry) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else str(float(value))
    return value


class _Draft:
    """The values given so far. Defaults stay out of it, since some depend on other keys."""

    def __init__(self, mapping: object) -> None:
        self._reader = Reader()
        self._values: dict[str, Any] = self._reader.read(mapping, Spec, ()) or {}

    def assign(self, dotted: str, value: object, place: str) -> None:
        parts = [Word(part, place) for part in re.split(r"[.\[\]]+", dotted.strip()) if part]
        self._values = self._assigned(self._values, Spec, (), parts, value)

    def anchor(self, folder: Path) -> None:
        """The paths so far are relative to this folder."""
        for name, key in PATH_KEYS:
            section = self._values.get(name) or {}
            if (path := section.get(key)) and isinstance(path, str):
                section[key] = str(folder / path)

    def validated(self, flags: Mapping[str, object]) -> Spec:
        for dotted, value in flags.items():
            if value is not None:
                self.assign(dotted, value, "")
        spec = self._validate(Spec, self._values, ())
        if frame := spec.frame.file and spec.frame.with_atoms(read_atoms(spec.frame.file, spec.frame.group_file)):
            return spec.model_copy(update={"frame": frame})
        return spec

    def _assigned(self, current: Any, annotation: Any, key: Key, parts: list[Word], value: object) -> Any:
        if not parts:
            return _merged(current, self._reader.read(value, annotation, key))
        part, rest = parts[0], parts[1:]
        if section := fields.section_of(annotation):
            values = dict(current or {})
            inner = self._reader.field(part, section, key)
            name = str(inner[-1])
            if values.get(name) is None and rest and rest[0].isdecimal():
                # An entry of a list that was not given is an entry of the default list.
                values[name] = spec_to_mapping(self._validate(section, values, key)).get(name)
            values[name] = self._assigned(values.get(name), section.model_fields[name].annotation, inner, rest, value)
            return values
        if fields.entry_of(annotation) is None:
            raise refusal(part.place, f"{key_name(key)} is a single value, and has no key {part!r}")
        entries = list(current) if isinstance(current, list) else []
        if not (part.isdecimal() and len(part) < 9 and int(part) <= len(entries)):
            raise refusal(
                part.place, f"{key_name(key)} is a list: give an index from 0 to {len(entries)}, not {part!r}"
            )
        index = int(part)
        entry = entries[index] if index < len(entries) else None
        entries[index : index + 1] = [
            self._assigned(entry, fields.entry_of(annotation, index), (*key, index), rest, value)
        ]
        return entries

    def _validate(self, section: type[Any], values: dict[str, Any], prefix: Key) -> Any:
        given = _without_defaults(values)
        try:
            return section.model_validate(given)
        except ValidationError as error:
            problem = min(error.errors(), key=_vagueness)
            key = (*prefix, *_key_of(problem["loc"], section))
            raise self._reader.refuse(key, _explained(problem, key)) from None


def _merged(old: Any, new: Any) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {name: _merged(old.get(name), value) for name, value in new.items()}
    return new


def _without_defaults(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _without_defaults(entry) for name, entry in value.items() if entry is not None}
    return [_without_defaults(entry) for entry in value] if isinstance(value, list) else value


def _vagueness(problem: Mapping[str, Any]) -> tuple[bool, int]:
    """A union reports once per member. The member of the right shape, which got furthest, says what is wrong."""
    return problem["type"].endswith("_type"), -len(problem["loc"])


def _key_of(location: Key, section: type[Section]) -> Key:
    """Pydantic's location without its names for the members of unions."""
    names = {key[-1] for key in fields.all_keys(section)}
    return tuple(part for part in location if isinstance(part, int) or part in names)


def _explained(problem: Mapping[str, Any], key: Key) -> str:
    name = key_name(key)
    if problem["type"] in ("value_error", "assertion_error"):
        text = " ".join(str(problem["ctx"]["error"]).split())
        return text if not key or text.startswith(name) or f" {name}." in text else f"{name}: {text}"
    if problem["type"] == "missing":
        return f"{name} is required"
    if problem["type"] in ("too_short", "too_long"):
        bound = problem["ctx"].get("min_length", problem["ctx"].get("max_length"))
        return f"the length of {name} must be at {'least' if problem['type'] == 'too_short' else 'most'} {bound}"
    given = "empty" if problem["input"] is None else str(problem["input"]).removesuffix(".0")[:60]
    text = problem["msg"].replace("greater than or equal to", "at least").replace("less than or equal to", "at most")
    return f"{name} {text.replace('Input should', 'must')}, not {given}"

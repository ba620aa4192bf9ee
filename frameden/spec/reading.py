"""Values as people write them, turned into the types that the sections declare."""

import math
import numbers
import re
from collections.abc import Mapping
from types import NoneType
from typing import Any

from frameden.errors import SpecError
from frameden.section import Section
from frameden.spec import fields
from frameden.spec.document import Word, refusal
from frameden.spec.fields import Key, key_name

_NOTHING = ("", "~", "null")
_TRUTH = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)


class Reader:
    """Reads any number of sources, and remembers where each key was last given."""

    def __init__(self) -> None:
        self._places: dict[Key, str] = {}

    def refuse(self, key: Key, message: str) -> SpecError:
        """At the key's place, or else that of the innermost section around it that was written down."""
        places = (self._places[key[:end]] for end in range(len(key), -1, -1) if key[:end] in self._places)
        return refusal(next(places, ""), message)

    def field(self, written: object, section: type[Section], prefix: Key) -> Key:
        """The key that `written` names in `section`."""
        name = fields.field_name(written)
        key = (*prefix, name)
        self._note(key, written)
        if name not in section.model_fields:
            advice = fields.suggest_key(name, section, prefix)
            raise self.refuse(key, f"unknown key {_shown(key_name((*prefix, str(written))))}; {advice}")
        return key

    def read(self, value: Any, annotation: Any, key: Key) -> Any:
        """`value` as dicts, lists and typed scalars. None stands for the default."""
        self._note(key, value)
        if isinstance(value, Section):
            value = value.model_dump(exclude_unset=True)
        elif hasattr(value, "tolist"):
            value = value.tolist()
        if value is None or (isinstance(value, str) and value.strip().lower() in _NOTHING):
            return None
        if isinstance(value, Mapping):
            return self._section(value, annotation, key)
        if isinstance(value, list | tuple):
            return self._list(value, annotation, key)
        return self._scalar(value, annotation, key)

    def _note(self, key: Key, written: object) -> None:
        if isinstance(written, Word):
            self._places[key] = written.place

    def _section(self, mapping: Mapping[Any, Any], annotation: Any, prefix: Key) -> dict[str, Any]:
        section = fields.section_of(annotation)
        if section is None:
            raise self._mismatch("a group of keys", annotation, prefix)
        values: dict[str, Any] = {}
        for written, value in mapping.items():
            key = self.field(written, section, prefix)
            name = str(key[-1])
            if name in values:
                raise self.refuse(key, f"duplicate key {_shown(key_name(key))}")
            values[name] = self.read(value, section.model_fields[name].annotation, key)
        return values

    def _list(self, entries: list[Any] | tuple[Any, ...], annotation: Any, key: Key) -> list[Any]:
        if fields.entry_of(annotation) is None:
            raise self._mismatch("a list", annotation, key)
        return [self.read(entry, fields.entry_of(annotation, i), (*key, i)) for i, entry in enumerate(entries)]

    def _scalar(self, value: object, annotation: Any, key: Key) -> object:
        members = fields.alternatives(annotation)
        choices = {str(choice): choice for choice in fields.choices_of(annotation)}
        text = str(value).strip().lower()
        number = _number(value)
        if text in choices:
            return choices[text]
        if bool in members and text in _TRUTH:
            return _TRUTH[text]
        if number is not None:
            whole = int(number) if isinstance(number, int) or number.is_integer() else None
            if whole is not None and (int in members or whole in choices.values()):
                return whole
            if float in members:
                return float(text) if isinstance(number, int) and abs(number) > 1e308 else float(number)
        if str in members:
            return text
        if NoneType in members and text == "none":
            return None
        raise self._mismatch(_shown(value), annotation, key, _advice(text, annotation))

    def _mismatch(self, given: str, annotation: Any, key: Key, advice: str = "") -> SpecError:
        return self.refuse(key, f"{key_name(key)} must be {_expected(annotation)}, not {given}{advice}")


def _number(value: object) -> int | float | None:
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        return None
    text = str(value).strip().lower().replace(".inf", "inf").replace("\u221e", "inf")
    for parse in (int, float):
        try:
            number = parse(text)
        except ValueError:
            continue
        return None if isinstance(number, float) and math.isnan(number) else number
    return None


def _shown(value: object) -> str:
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _expected(annotation: Any) -> str:
    names = {float: "a number", int: "a whole number", bool: "true or false", str: "a name"}
    kinds = [names[member] for member in fields.alternatives(annotation) if member in (float, int, bool, str)]
    kinds += [str(choice) for choice in fields.choices_of(annotation)]
    if section := fields.section_of(annotation):
        kinds.append(f"a group of `key: value` entries ({', '.join(section.model_fields)})")
    if (entry := fields.entry_of(annotation)) is not None:
        kinds.append(f"a list, each entry {_expected(entry)}" if not kinds else "a list")
    return " or ".join(filter(None, (", ".join(kinds[:-1]), kinds[-1]))) if kinds else "something else"


def _advice(text: str, annotation: Any) -> str:
    if re.fullmatch(r"[-+]?[\d.]*,[\d,.]+(e[-+]?\d+)?", text):
        lists = ", and a list in brackets" if fields.entry_of(annotation) is not None else ""
        return f"; write numbers with a point, not a decimal comma, and without thousands separators{lists}"
    if match := fields.nearest(text, map(str, fields.choices_of(annotation))):
        return f"; did you mean {match}?"
    if text == "auto" and NoneType in fields.alternatives(annotation):
        return "; leave it out to have it chosen for you"
    return ""

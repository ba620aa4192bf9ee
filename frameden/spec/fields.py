"""What the sections' annotations say about keys, and which key or choice a misspelling is nearest to."""

import difflib
from collections.abc import Iterable, Iterator
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from frameden.section import Section

Key = tuple[str | int, ...]
"""The way from the top of the spec to one value."""


def key_name(key: Key) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".") or "the spec"


def field_name(written: object) -> str:
    """Letter case, and the choice of hyphen, space or underscore, carry no meaning."""
    return str(written).strip().lower().replace("-", "_").replace(" ", "_")


def alternatives(annotation: Any) -> list[Any]:
    """The members of a union, without their constraints."""
    origin = get_origin(annotation)
    if origin is Annotated:
        return alternatives(get_args(annotation)[0])
    if origin in (Union, UnionType):
        return [member for argument in get_args(annotation) for member in alternatives(argument)]
    return [annotation]


def section_of(annotation: Any) -> type[Section] | None:
    classes = (member for member in alternatives(annotation) if isinstance(member, type))
    return next((member for member in classes if issubclass(member, Section)), None)


def entry_of(annotation: Any, index: int = 0) -> Any | None:
    """The annotation of a list's entry, or None if a list is not allowed."""
    for member in alternatives(annotation):
        if get_origin(member) in (tuple, list):
            entries = [argument for argument in get_args(member) if argument is not Ellipsis]
            return entries[min(index, len(entries) - 1)]
    return None


def choices_of(annotation: Any) -> list[Any]:
    literals = (member for member in alternatives(annotation) if get_origin(member) is Literal)
    return [choice for literal in literals for choice in get_args(literal)]


def all_keys(section: type[Section], prefix: Key = ()) -> Iterator[Key]:
    for name, field in section.model_fields.items():
        key = (*prefix, name)
        yield key
        if inner := section_of(field.annotation):
            yield from all_keys(inner, key)
        elif inner := section_of(entry_of(field.annotation)):
            yield from all_keys(inner, (*key, 0))


def nearest(word: str, candidates: Iterable[str]) -> str | None:
    return next(iter(difflib.get_close_matches(word[:80], list(candidates), n=1)), None)


def suggest_key(name: str, section: type[Section], prefix: Key) -> str:
    """Advice for an unknown key: the nearest name in its section or deeper in that, else all the section's names."""
    if ":" in name or "=" in name:
        return "write each entry as `key: value`, with a space after the colon"
    if "." in name:
        return "in a file, indent a key under its section; dots are for --set"
    within = {str(key[-1]): key for key in all_keys(section, prefix)}
    if name not in within and (sibling := nearest(name, section.model_fields)):
        return f"did you mean {key_name((*prefix, sibling))}?"
    if match := nearest(name, within):
        return f"did you mean {key_name(within[match])}?"
    return f"{key_name(prefix)} takes {', '.join(section.model_fields)}"

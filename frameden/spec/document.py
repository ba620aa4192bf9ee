"""YAML text as plain containers of words that remember where they were written.

Scalars are left untyped. YAML 1.1 would read `1e-4` as a string, `010` as eight and `no` as false; the field that
receives a word knows better what it means.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path

import yaml

from frameden.errors import SpecError

MAX_BYTES = 1 << 20
MAX_VALUES = 20_000
MAX_DEPTH = 16

_FULL_WIDTH_OFFSET = 0xFEE0
_PASTED_CHARACTERS = str.maketrans(
    {"\t": " ", "\xa0": " ", "\u202f": " ", "\u2212": "-", "\u200b": None, "\ufeff": None, "\x1a": None}
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\u201c\u201d", '"')
    | {chr(code + _FULL_WIDTH_OFFSET): chr(code) for code in range(0x21, 0x7F)}
)


class Word(str):
    """A key or a scalar, with its place: `run.yaml, line 3` or `--set`."""

    place: str

    def __new__(cls, text: str, place: str) -> "Word":
        word = super().__new__(cls, text)
        word.place = place
        return word


def refusal(place: str, message: str) -> SpecError:
    return SpecError(f"{place}: {message}" if place else message)


def read_document(path: Path) -> object:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise SpecError(f"cannot read the spec {path}: {error.strerror}") from error
    if len(content) > MAX_BYTES:
        raise SpecError(f"{path}: a spec may hold at most {MAX_BYTES >> 20} MiB")
    # YAML tells its encodings apart as JSON does. Bytes of an unknown code page can only be in comments, and pass.
    return parse_document(content.decode(json.detect_encoding(content), errors="replace"), str(path))


def parse_document(text: str, source: str, *, numbered: bool = True) -> object:
    """Dicts, lists and `Word`s; None for a document without content."""
    return _Parser(text, source, numbered).parse()


class _Parser:
    """Builds from parser events, so that the limits stop a hostile document before it is expanded."""

    def __init__(self, text: str, source: str, numbered: bool) -> None:
        self._lines = re.split(r"[\r\n]", re.sub(r"(?<!\r)\r+\n", "\n", text))
        self._text = "\n".join(self._lines).translate(_PASTED_CHARACTERS)
        self._source = source
        self._numbered = numbered
        self._events: Iterator[yaml.Event] = iter(())
        self._anchors: dict[str, tuple[object, int]] = {}
        self._values = 0

    def parse(self) -> object:
        self._refuse_tab_indentation()
        try:
            self._events = yaml.parse(self._text, Loader=yaml.BaseLoader)
            documents = [self._build(event, 0) for event in self._events if isinstance(event, yaml.NodeEvent)]
        except yaml.MarkedYAMLError as error:
            raise self._syntax_error(error) from error
        except yaml.YAMLError as error:
            raise refusal(self._source, "this is not a YAML text file") from error
        documents = [document for document in documents if document != ""]
        if len(documents) > 1:
            raise refusal(self._source, f"a spec is one YAML document, and this has {len(documents)}")
        return documents[0] if documents else None

    def _place(self, line: int) -> str:
        return f"{self._source}, line {line + 1}" if self._numbered else self._source

    def _place_of(self, event: yaml.Event) -> str:
        return self._place(event.start_mark.line if event.start_mark else 0)

    def _refuse_tab_indentation(self) -> None:
        if not self._numbered or self._text.lstrip().startswith("{"):
            return  # Indentation means nothing in JSON, or in a value on the command line.
        for number, line in enumerate(self._lines):
            if re.match(r" *\t\s*[^\s#]", line):
                raise refusal(self._place(number), "the line is indented with a tab; YAML needs spaces")

    def _syntax_error(self, error: yaml.MarkedYAMLError) -> SpecError:
        mark = error.problem_mark or error.context_mark
        cause = ", ".join(part for part in (error.context, error.problem) if part)
        if "mapping values are not allowed" in cause or "block end" in cause:
            cause += "; check the indentation, and that a space follows each colon"
        return refusal(self._place(mark.line if mark else 0), f"not valid YAML: {cause}")

    def _count(self, values: int, place: str) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise refusal(place, f"a spec may hold at most {MAX_VALUES:,} values")

    def _build(self, event: yaml.NodeEvent, depth: int) -> object:
        place = self._place_of(event)
        if depth > MAX_DEPTH:
            raise refusal(place, f"a spec may be nested at most {MAX_DEPTH} deep")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise refusal(place, f"the alias *{event.anchor} refers to nothing before it")
            value, size = self._anchors[event.anchor]
            self._count(size, place)
            return value
        before = self._values
        self._count(1, place)
        if isinstance(event, yaml.ScalarEvent):
            value = Word(event.value.strip(), place)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(depth)
        else:
            value = self._mapping(depth)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _children(self) -> Iterator[yaml.NodeEvent]:
        while isinstance(event := next(self._events), yaml.NodeEvent):
            yield event

    def _splits_a_number(self, event: yaml.Event) -> bool:
        """Whether the event starts right after the comma of something like `1,5`."""
        start = event.start_mark.index if event.start_mark else 0
        return re.fullmatch(r"\d,\d", self._text[max(start - 2, 0) : start + 1]) is not None

    def _decimal_comma(self, event: yaml.Event) -> SpecError:
        return refusal(self._place_of(event), "a number has a decimal comma; write it with a point")

    def _sequence(self, depth: int) -> list[object]:
        entries = [(event, self._build(event, depth + 1)) for event in self._children()]
        # [1,5] is two numbers, but in [1,5, 2,5] the commas are of two kinds.
        tight = [event for event, _ in entries[1:] if self._splits_a_number(event)]
        if 0 < len(tight) < len(entries) - 1:
            raise self._decimal_comma(tight[0])
        return [value for _, value in entries]

    def _mapping(self, depth: int) -> dict[Word, object]:
        mapping: dict[Word, object] = {}
        children = self._children()
        for event in children:
            if self._splits_a_number(event):
                raise self._decimal_comma(event)
            key = self._build(event, depth + 1)
            if not isinstance(key, Word):
                raise refusal(self._place_of(event), "a key must be a plain word")
            if key in mapping:
                raise refusal(key.place, f"duplicate key {key[:40]!r}")
            mapping[key] = self._build(next(children), depth + 1)
        return _merged(mapping)


def _merged(mapping: dict[Word, object]) -> dict[Word, object]:
    """YAML's `<<` adds the keys of other mappings. The mapping's own keys win, then those of the first one listed."""
    for merge in [key for key in mapping if key == "<<"]:
        sources = mapping.pop(merge)
        for source in sources if isinstance(sources, list) else [sources]:
            if not isinstance(source, dict):
                raise refusal(merge.place, "<< takes a mapping or a list of mappings, such as *name")
            mapping |= {key: value for key, value in source.items() if key not in mapping}
    return mapping

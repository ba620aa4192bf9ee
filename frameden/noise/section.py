"""The spec's `noise` section: the keys of all the laws side by side, as they are stored."""

from typing import Any, Literal, Self, TypeVar

from pydantic import create_model, model_validator

from frameden.noise.laws import LAWS
from frameden.noise.model import Noise
from frameden.noise.modifiers.impulses import Impulses
from frameden.noise.modifiers.stripes import Stripes
from frameden.noise.source import Source, in_other_units
from frameden.section import Section

Part = TypeVar("Part", bound=Section)

_FIELDS: dict[str, Any] = {key: (one.annotation, one) for law in LAWS.values() for key, one in law.model_fields.items()}
_Kind: Any = Literal[tuple(LAWS)]
_PARTS = (Impulses, Stripes, Source)
_ON_TOP: dict[str, Any] = {key: (one.annotation, one) for part in _PARTS for key, one in part.model_fields.items()}
_Keys: Any = create_model("_Keys", __base__=Section, kind=(_Kind, "auto"), **_FIELDS, **_ON_TOP)


def _owners(key: str) -> list[str]:
    return [kind for kind, law in LAWS.items() if key in law.model_fields]


class NoiseSpec(_Keys):
    """Resolved when `kind` is not auto and its level is set."""

    @classmethod
    def of(cls, noise: Noise) -> Self:
        return cls(**noise.spec_keys())

    @property
    def model(self) -> Noise:
        law, impulses, stripes = self._part(LAWS[self.kind]), self._part(Impulses), self._part(Stripes)
        if not law.level_key:
            impulses = Impulses(impulses="auto") if impulses.impulses is None else impulses
            stripes = Stripes(stripes="auto") if stripes.stripes is None else stripes
        return Noise(law, impulses, stripes, self._part(Source))

    def times(self, factor: float) -> Self:
        """For the same image with its values multiplied by this."""
        return self.model_validate(in_other_units(self.model_dump(), factor))

    def _part(self, section: type[Part]) -> Part:
        return section.model_construct(**{key: getattr(self, key) for key in section.model_fields})

    @property
    def level(self) -> Any:
        return None if self.model.is_open else self.model.law.level

    @model_validator(mode="before")
    @classmethod
    def _kind_from_level(cls, given: Any) -> Any:
        """A level names its kind where that is left out."""
        if isinstance(given, dict) and "kind" not in given:
            levels = dict.fromkeys(law.level_key for law in LAWS.values() if given.get(law.level_key) is not None)
            kinds = [kind for kind, law in LAWS.items() if levels.keys() <= law.model_fields.keys()]
            if not kinds:
                raise ValueError(f"{' and '.join(levels)} are levels of different kinds")
            if levels:
                return {**given, "kind": kinds[0]}
        return given

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        law = LAWS[self.kind]
        for key, (_, field) in _FIELDS.items():
            if key not in law.model_fields and getattr(self, key) != field.default:
                kind = _owners(key)[0]
                instead = f"give noise.{law.level_key} instead" if law.level_key else "leave it out"
                raise ValueError(
                    f"noise.{key} belongs to kind {kind}, not {self.kind}: set noise.kind to {kind}, or {instead}"
                )
        parts: tuple[Any, ...] = (law, *_PARTS)
        for part in parts:
            self._part(part).check_keys()
        return self


def noise_model(**keys: Any) -> Noise:
    return NoiseSpec(**keys).model

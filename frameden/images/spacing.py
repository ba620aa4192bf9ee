"""What a file says of each axis: its kind, step, unit and origin. Any of them may be unknown."""

import math
import unicodedata
from collections.abc import Mapping
from typing import Any, NamedTuple

_PREFIXES = {"": ("", 0), "kilo": ("k", 3), "deci": ("d", -1), "centi": ("c", -2), "milli": ("m", -3)}
_PREFIXES |= {"micro": ("u", -6), "nano": ("n", -9), "pico": ("p", -12), "femto": ("f", -15), "atto": ("a", -18)}
_UNITS = {
    name: (10.0 ** (power + shift), unit)
    for word, (sign, power) in _PREFIXES.items()
    for names, shift, unit in (
        ((f"{sign}m", f"{word}meter", f"{word}metre"), 3, "mm"),
        ((f"{sign}s", f"{sign}sec", f"{word}second"), 0, "s"),
    )
    for name in names
}
_UNITS |= {
    "micron": (1e-3, "mm"),
} | dict.fromkeys(("in", "inch", "inches"), (25.4, "mm"))
_UNITS |= dict.fromkeys(("a", "angstrom"), (1e-7, "mm")) | dict.fromkeys(("min", "minute"), (60.0, "s"))
_UNITS |= dict.fromkeys(("h", "hr", "hour"), (3600.0, "s")) | dict.fromkeys(("d", "day"), (86400.0, "s"))


class Scale(NamedTuple):
    step: float | None = None
    unit: str = ""
    """Either mm or s, if it is known."""
    origin: float = 0.0
    """Where the first sample's centre lies."""
    kind: str = ""
    """The letter of what the axis is, if the layout gives it another in order to cut better planes."""

    @classmethod
    def of(cls, step: Any, unit: object = None, origin: Any = 0.0, kind: str = "") -> "Scale":
        """From a unit as files spell it. A step that is not positive is unknown."""
        if not 0 < float(step) < math.inf:
            return cls(kind=kind)
        name = unicodedata.normalize("NFKD", str(unit)).replace("μ", "u").encode("ascii", "ignore").decode().lower()
        factor, known = _UNITS.get(name) or _UNITS.get(name.removesuffix("s")) or (1.0, "")
        return cls(float(step) * factor, known, float(origin) * factor if math.isfinite(origin) else 0.0, kind)


class Spacing(NamedTuple):
    scales: Mapping[str, Scale] = {}
    """By the layout's letters."""
    irregular: str = ""
    """Why the samples do not lie on an even, rectangular grid."""

    @classmethod
    def of(cls, scales: Mapping[str, Scale], irregular: str = "") -> "Spacing":
        """A step of 1 with no unit is how files say "unknown", unless it is one term of a ratio between lengths."""
        ratio = any(one.step not in (None, 1) and not one.unit for letter, one in scales.items() if letter in "XYZ")
        unknown = {
            letter: Scale(kind=one.kind)
            for letter, one in scales.items()
            if one[:3] == (1, "", 0) and not (ratio and letter in "XYZ")
        }
        return cls({**scales, **unknown}, irregular)

    def along(self, letter: str) -> Scale:
        return self.scales.get(letter, Scale())

    @property
    def steps(self) -> dict[str, float]:
        return {letter: one.step for letter, one in self.scales.items() if one.step}

    @property
    def metric(self) -> bool:
        return self.along("X").unit == "mm"

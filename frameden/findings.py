"""What a run has to say besides its result. Programs go by a finding's code, and people by its text.

Codes are stable, and docs/reference/warnings.md lists them.
"""

from collections.abc import Iterable
from typing import Literal, Self, get_args

Doubt = Literal[
    "level-mismatch",
    "noise-model",
    "texture-or-noise",
    "no-noise",
    "fixed-pattern",
    "psf-mismatch",
    "output-loss",
    "disagrees",
]
"""The image may be wrong."""
OfChains = Literal["unconverged", "modes"]
"""Doubts too, where the result is made from the chains."""
OfResult = Literal["maybe-rician", "converted-level", "rounding", "regions", "group"]
OfFiles = Literal["input", "output", "lossy-format", "no-pictures", "unreadable", "kept", "stale-report", "no-index"]
OfCommand = Literal["unmarked", "other-settings", "spec-dropped", "rescaled", "no-worker", "stdout"]
Code = Literal[Doubt, OfChains, OfResult, OfFiles, OfCommand, "note"]
"""A `note` is no warning."""
_TOPICS = {
    **dict.fromkeys((*get_args(Doubt), "maybe-rician", "converted-level"), "noise"),
    **dict.fromkeys((*get_args(OfFiles), "output-loss"), "file"),
}


class Finding(str):
    code: Code

    def __new__(cls, code: Code, text: str) -> Self:
        finding = super().__new__(cls, text)
        finding.code = code
        return finding

    def __reduce__(self) -> tuple[type[Self], tuple[str, str]]:
        return type(self), (self.code, str(self))

    @property
    def text(self) -> str:
        return str(self)

    @property
    def topic(self) -> str:
        """The coarser code of release 0.2.0."""
        return _TOPICS.get(self.code, self.code)

    def about(self, subject: object) -> "Finding":
        return Finding(self.code, f"{subject}: {self}")


def coded(code: Code, texts: Iterable[str]) -> tuple[Finding, ...]:
    return tuple(Finding(code, text) for text in texts)


def doubts_among(findings: Iterable[Finding], from_chains: bool = False) -> tuple[str, ...]:
    doubts = get_args(Doubt) + get_args(OfChains) * from_chains
    return tuple(dict.fromkeys(finding.code for finding in findings if finding.code in doubts))

"""What a run has to say besides its result. Code goes by a finding's topic, and people by its text."""

from dataclasses import dataclass
from typing import Literal

Topic = Literal["file", "noise", "blur", "rounding", "unconverged", "modes", "regions", "group", "note"]
"""`group` is about the hyper-parameters of single groups. A `note` is no warning."""


@dataclass(frozen=True)
class Finding:
    topic: Topic
    text: str

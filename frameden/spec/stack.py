"""The `stack` section."""

from typing import Literal

from frameden.section import Section


class StackSpec(Section):
    mode: Literal["auto", "joint", "planes", "bands"] = "auto"
    """`auto` refines planes together where they resemble their neighbours, `joint` everywhere, `planes` nowhere.
    `bands` takes them for channels, as `auto` does where they look like bands."""

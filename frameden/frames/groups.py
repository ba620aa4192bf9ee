"""Which subbands share their hyper-parameters."""

from collections.abc import Sequence

from frameden.frames.atoms import Band

TIE = ", "
"""Between the names under which one group is reported."""


def subband_name(band: Band) -> str:
    """Its orientation, basis and level, such as `h1_2`; the approximation of basis 1 is `a1`."""
    return _name(band, "subband", several_bases=True)


def _name(band: Band, grouping: str, several_bases: bool) -> str:
    """As in the paper, `h1_2` is basis 1 at level 2, `h2` is level 2 in any basis, and `a` has no level."""
    level = "" if band.orientation == "a" else str(band.level)
    if grouping == "level":
        return f"level{level}" if level else "a"
    if grouping == "tied":
        return TIE.join(orientation + level for orientation in "hvd") if level else "a"
    if grouping == "shared" or not several_bases:
        return band.orientation + level
    return f"{band.orientation}{band.basis + 1}_{level}".rstrip("_")


def group_bands(bands: Sequence[Band], grouping: str, directed: bool = True) -> tuple[tuple[str, ...], list[int]]:
    """The groups' names in the order of the paper's tables, and each band's group. A signal has nothing to tie."""
    grouping = "shared" if grouping == "tied" and not directed else grouping
    several_bases = any(band.basis for band in bands)
    ordered = sorted(bands, key=lambda band: (band.basis, band.level, "hvda".index(band.orientation)))
    names = tuple(dict.fromkeys(_name(band, grouping, several_bases) for band in ordered))
    return names, [names.index(_name(band, grouping, several_bases)) for band in bands]

"""Blur for the chains, after Marnissi, Chouzenoux, Benazza-Benyahia and Pesquet.

The samples are taken to come from an auxiliary image, which is the clean one plus as much white noise as they allow.
Given that image there is no blur, and every other move applies as it stands. This move draws it, exactly.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from frameden.arrays import Floats
from frameden.noise.terms import BlurTerm
from frameden.sampling.state import State


@dataclass(frozen=True)
class AuxiliaryImage:
    term: BlurTerm

    @cached_property
    def _gains(self) -> tuple[Floats, Floats]:
        transfer = self.term.operator.transfer
        peak = np.abs(transfer).max() ** 2
        return transfer.conj() / peak, np.sqrt(np.maximum(1 - np.abs(transfer) ** 2 / peak, 0) / peak)

    def __call__(self, state: State, adaptation: float) -> float:
        """First the blurred scene under even noise, on all of the torus; then the image, given that."""
        term, operator, clean = self.term, self.term.operator, state.data - state.residual
        first, second = term.least_sd * state.rng.standard_normal((2, 1, 1, *clean.shape))
        misses = term.values - operator.filtered(clean[None, None], operator.transfer)
        even = operator.spectrum(term.shares * misses + np.sqrt(1 - term.shares) * first)
        state.residual = operator.scene(self._gains[0] * even + self._gains[1] * operator.spectrum(second))[0, 0]
        state.data = clean + state.residual
        return 1.0

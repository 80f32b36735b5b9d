"""What every attack knows and what it returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ...errors import InputError
from ..arrays import Floats, Ints, Mask
from ..diffusion.lms import Sample, recover
from ..motion import Motion
from ..streams import Streams


@dataclass(frozen=True)
class Tactic:
    """An attack's parameters."""

    goal: Motion  #: where the victims should end up, for attacks that have a goal
    strength: float | None = None  #: in each attack's own unit; None for its default
    start: int = 0  #: the first round of lies; until then the attacker is honest


@dataclass
class View:
    """What attackers know in one round, for each of L links from an attacker to a victim."""

    round: int
    victim: Sample  #: the victim's data and `psi` of this round
    psi: Floats  #: (L, 1 + N, M), the victim's `psi`, then its honest neighbors'
    heard: Mask  #: (L, 1 + N), the slots of `psi` that are in use
    own: Floats  #: (L, M), what the attacker would say if it were honest
    truth: Floats  #: (L, M), the victim's target
    allies: Ints  #: (L,), how many attackers the victim hears, this one included

    @cached_property
    def w(self) -> Floats:
        """The victim's estimate before this round, (L, M), recovered as in Lemma 3."""
        return recover(self.victim.psi, self.victim.d, self.victim.u, self.victim.step)


class Attack:
    """Makes up one message for each link. Override `lie`. Links must not affect each other."""

    #: The strength when the user sets none.
    default_strength: ClassVar[float] = 1.0

    def __init__(self, tactic: Tactic, seeds: Sequence[Sequence[int]]) -> None:
        self.goal = tactic.goal
        self.start = tactic.start
        self.strength = self.default_strength if tactic.strength is None else tactic.strength
        #: `self.noise.draw()` gives a seeded standard normal vector for each link.
        self.noise = Streams(seeds, len(tactic.goal.position))

    def lie(self, view: View) -> Floats:
        """Return what each victim is told, (L, M). A row of NaN is silence."""
        raise NotImplementedError(f'{type(self).__name__} does not define lie')

    def speak(self, view: View) -> Floats:
        """Return the truth before the attack starts, and lies from then on."""
        lies = self.lie(view) if view.round >= self.start else view.own
        if np.shape(lies) != (shape := view.victim.psi.shape):
            raise InputError(f'{type(self).__name__}.lie must return an array of shape {shape}')
        return lies


class Honest(Attack):
    """No attack."""

    def lie(self, view: View) -> Floats:
        return view.own

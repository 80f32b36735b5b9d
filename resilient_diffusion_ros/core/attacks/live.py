"""An attacker among live agents, which do not wait for its lies."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..diffusion.live_combiner import Mailbox
from ..diffusion.lms import idle
from . import Tactic
from .liar import Liar


class LiveAttacker:
    """Answers each victim's latest estimate with a lie for its next round.

    It cannot know the truth, so attacks that need it get the median of all honest values.
    """

    def __init__(
        self, attack: str, tactic: Tactic, victims: Sequence[str], seed: Sequence[int], allies: int
    ) -> None:
        self.mailbox = Mailbox()  #: the victims' intermediate estimates
        self.own: ArrayLike | None = None  #: the compromised sensor's
        self.lies: dict[str, Floats] = {}  #: the latest, to repeat before they expire
        self._rounds = dict.fromkeys(victims, 0)
        self._liars = {
            victim: Liar(
                attack, tactic, [(*seed, k)], [[v for v in victims if v != victim]], [allies]
            )
            for k, victim in enumerate(victims)
        }

    def answer(self, victim: str, w: Floats, now: float) -> Floats | None:
        """Return the lie for a victim whose estimate is now `w`, or None for silence."""
        said = self.mailbox.fresh(now)
        own = w if self.own is None else self.own
        truth = np.median(np.array([own, *said.values()]), axis=0, keepdims=True)
        (lie,) = self._liars[victim].speak(self._rounds[victim], idle(w[None]), said, own, truth)
        self._rounds[victim] += 1
        self.lies.pop(victim, None)
        if lie is not None:
            self.lies[victim] = lie
        return lie

"""The search: where to start the filters, and whether they still follow the one place that fits."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, square
from .filters import Batch
from .fix import MISFIT, find_fixes
from .integrity import SURE

NOTHING = 'nothing has been measured yet'
TOO_FEW = 'too few sources see the target to outvote f of them; add sources, or lower f'
AMBIGUOUS = (
    'the measurements fit more than one place, as when anchors lie along one line or in one plane; '
    "add an anchor off it, or set dimensions to 2 and give the target's height"
)
SEARCHING = 'the measurements do not agree on a place yet'

_SOON, _ROUTINE = 0.2, 2.0  # Seconds between checks: while in doubt, and otherwise.
_STRIKES = 3  # Checks in a row that it takes to give up a track. Outliers can spoil one or two.


class Start(NamedTuple):
    """Where the filters should begin anew."""

    position: Floats
    variance: float


class Search:
    """Checks the track against fixes, where no own detection says where the target is."""

    def __init__(self, dimensions: int, f: int) -> None:
        self._known = np.zeros((0, dimensions))  # The places that were possible last time.
        self.doubt = NOTHING  #: why no estimate may be published, or ''
        self.rival = 0.0  #: meters within which lies every place that all but f sources fit
        self._f, self._strikes, self._checked = f, 0, -math.inf

    def due(self, time: float, period: float) -> bool:
        """Tell whether it is time for a check. Within `period` the measurements are the same."""
        usual = _SOON if self.doubt or self._strikes else _ROUTINE / (2 if self.rival else 1)
        return time - self._checked >= max(usual, period * (not self.doubt))

    def check(
        self, batch: Batch, time: float, guess: Floats, spread: float | None, strict: bool
    ) -> Start | None:
        """Compare the track at `guess` with the fixes. With no `spread`, there is no track yet.

        If `strict`, the track must lie at its fix, and not only nearer to it than to a better one.
        """
        self._checked = time
        fixes = find_fixes(batch, guess, self._known)
        top = int(fixes.cost.argmin())
        astray = fixes.apart(0)[top] > 0 and fixes.cost[0] > fixes.cost[top] + MISFIT / 2
        if spread is None or strict or self.doubt:
            off = square(fixes.position[0] - guess)
            astray = astray or spread is None or off > MISFIT * (fixes.spread[0] + spread)
        chosen = top if astray else 0
        apart = fixes.apart(chosen)
        ambiguous = (apart[fixes.cost < fixes.cost[chosen] + MISFIT / 3] > 0).any()
        distance = np.median(square(fixes.position[chosen] - batch.seen.origin))
        if not batch.seen.linear and fixes.spread[chosen] > distance / 4:
            # As when lines of sight are parallel. A filter would slide along them to the sensor.
            ambiguous, astray = True, astray or batch.seen.bearings.all()
        possible = fixes.dissent <= self._f
        reach = (apart + SURE * np.sqrt(fixes.spread)) * (possible & (apart > 0))
        self.rival = float(reach.max())
        self._known = fixes.position[[k for k in (int(reach.argmax()), chosen) if possible[k]]]

        self._strikes = self._strikes + 1 if astray or ambiguous else 0
        if self._strikes and not self.doubt and self._strikes < _STRIKES:
            self.rival += fixes.apart(0)[chosen] + SURE * math.sqrt(fixes.spread[chosen])
            return None
        self.doubt = AMBIGUOUS if ambiguous else SEARCHING if astray else ''
        return Start(fixes.position[top], 4 * fixes.spread[top]) if astray else None

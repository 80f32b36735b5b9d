"""An error that is not noise."""

from typing import NamedTuple

from ...arrays import Floats


class Offset(NamedTuple):
    """A measured distance between the estimate and its target."""

    vector: Floats  #: (M,)
    doubt: float  #: the mean squared error of `vector`
    belief: float  #: in (0, 1]; it starts from 0 at a threshold, so the covariance does not jump

    def size(self) -> float:
        """Return what it adds to the mean squared error."""
        return self.belief * (float(self.vector @ self.vector) + self.doubt)

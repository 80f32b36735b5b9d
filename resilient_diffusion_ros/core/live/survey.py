"""Where an agent's ranges come from, which intermediate estimates do not tell."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from ..diffusion.anchors import Anchors
from ..reading import Reading

_FIRST, _PERIOD = 50, 0.5  # Each sender's first messages are read, and then one in a period.
_MOST_DEVICES = 32


class Survey:
    """Samples the senders' measurements for their origins."""

    def __init__(self) -> None:
        self._anchors = Anchors()
        self._sources: dict[str, set[str]] = defaultdict(set)
        self._counts: Counter[str] = Counter()
        self._times: dict[str, float] = {}
        self._verdict: tuple[object, str] = None, ''

    def due(self, sender: str, now: float) -> bool:
        return self._counts[sender] < _FIRST or abs(now - self._times[sender]) >= _PERIOD

    def add(self, sender: str, readings: Sequence[Reading], now: float) -> None:
        self._counts[sender] += 1
        self._times[sender], self._verdict = now, (None, '')
        sources = self._sources[sender]
        for _, measurement, device in readings:
            if (source := f'{sender} {device}') in sources or len(sources) < _MOST_DEVICES:
                sources.add(source)
                self._anchors.add(source, measurement.kind, measurement.origin)

    def ambiguity(self, senders: Iterable[str], axes: int) -> str:
        """Say why these senders' ranges leave a mirror image, or ''."""
        heard = frozenset(senders)
        if self._verdict[0] != (heard, axes):
            sources = [source for name in heard for source in self._sources[name] or [name]]
            self._verdict = (heard, axes), self._anchors.ambiguity(sources, axes)
        return self._verdict[1]

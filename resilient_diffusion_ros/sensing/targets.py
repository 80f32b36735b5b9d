"""Which targets a sensor follows, when its driver's messages name them."""

from collections.abc import Callable
from types import SimpleNamespace

from .drivers import TF, Reading
from .trajectory import SECOND

#: A target that was not asked for by name is let go after this many nanoseconds unseen.
GONE = 10 * SECOND
_LONGEST = 40


class Targets:
    """Those in the parameter `targets`; or else the ids that appear, up to `max_targets`."""

    def __init__(self, config: SimpleNamespace, spell: Callable[[str], str]) -> None:
        """`spell` makes an id into a name that a topic can have."""
        self._config, self._spell = config, spell
        self._seen: dict[str, tuple[str, int]] = {}  # By name: its id, and when it was last seen.

    def name(self, reading: Reading, now: int) -> str | None:
        """Return the name of a reading's target; None for one that is not to be followed."""
        config, id_ = self._config, reading.id or ''
        if config.input_type == TF and config.sensor_frame not in ('', reading.frame):
            return None  # Another robot's camera saw it.
        if config.input_frame:
            return ''.join(config.targets[:1]) if id_ == config.input_frame else None
        if config.targets:
            return name if (name := self._spell(id_)) in config.targets else None
        if not id_:
            raise ValueError('it has neither an id nor a class_id, to tell which target it is')
        name = self._spell(id_[:_LONGEST])
        if self._seen.get(name, (id_,))[0] != id_:
            raise ValueError(f'the ids {id_[:60]!r} and {self._seen[name][0][:60]!r} share a topic')
        if name not in self._seen and len(self.present(now)) >= config.max_targets:
            raise ValueError(
                f'{config.max_targets} targets are followed already; raise max_targets, or list '
                'those that matter in targets'
            )
        self._seen[name] = id_, now
        return name

    def present(self, now: int) -> list[str]:
        """Return the targets that have appeared, and not left."""
        self._seen = {name: seen for name, seen in self._seen.items() if abs(now - seen[1]) < GONE}
        return list(self._seen)

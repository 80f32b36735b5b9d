"""The entry points of the node executables."""

import signal
import sys
from functools import partial
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

from ..errors import InputError, RunError


def _main(name: str) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with TemporaryDirectory() as scratch:
            _serve(name, Path(scratch))
    except KeyboardInterrupt:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    except (InputError, RunError) as error:
        print(f'error: {name}_node: {error}', file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0


def _serve(name: str, scratch: Path) -> None:
    # Imported here, where Ctrl-C during the second that it takes leaves no traceback.
    from .deploy.arguments import mend
    from .deploy.hosting import NODES, Host, HostNode

    with Host(mend(sys.argv, scratch)) as host:
        node = host.add(NODES[name](context=host.context))
        files = [b for a, b in pairwise(sys.argv) if a == '--params-file']
        if files and not node.given:
            node.get_logger().warning(
                f'no parameter in {", ".join(files)} is for this node: its section must be called '
                f'/**, {node.get_name()} or {node.get_fully_qualified_name()}'
            )
        if isinstance(node, HostNode):
            host.start(node.specs)
        host.spin(lambda: node.done)


sensor_node, combiner_node, attacker_node, monitor_node, host_node = (
    partial(_main, name) for name in ('sensor', 'combiner', 'attacker', 'monitor', 'host')
)

if __name__ == '__main__':
    sys.exit(_main(sys.argv.pop(1).removesuffix('_node')))

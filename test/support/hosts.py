"""Hosts on one machine: network namespaces on a bridge, and the faults of their links.

The bridge has a namespace of its own and no uplink, so no packet can reach the real network.
"""

import json
import os
import secrets
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

#: Seconds that anything may take. Only a failing test waits this long.
DEADLINE = 120.0
HERE = Path(__file__).parent
#: Acts when its input closes, so even a test that is killed leaves no namespace and no node behind.
_JANITOR = 'read _; for n; do kill -KILL $(ip netns pids $n); ip netns delete $n; done'


class Network(ExitStack):
    """Hosts 1 to `count`. Leaving the context kills their processes and removes them."""

    def __init__(self, count, folder):
        super().__init__()
        self.hosts = range(1, count + 1)
        self._folder, self._name = folder, f'resilient-{secrets.token_hex(4)}'
        self._logs = {}

    def __enter__(self):
        if missing := [tool for tool in ('ip', 'nft') if not shutil.which(tool)]:
            pytest.skip(f'needs {" and ".join(missing)}, from the packages iproute2 and nftables')
        try:
            self._build()
        except BaseException:
            self.close()
            raise
        return self

    def start(self, host, *arguments, environment=(), **options):
        """Start Python on a host. What it prints goes to its `log`, unless `options` say not."""
        variables = {k: v for k, v in os.environ.items() if not k.startswith(('ROS_', 'FAST'))}
        variables |= {
            'ROS_DOMAIN_ID': '61',
            'ROS_LOG_DIR': str(self._folder),
            'TMPDIR': str(self._folder),
            # Shared memory works across network namespaces, and would bypass every fault.
            'FASTDDS_BUILTIN_TRANSPORTS': 'UDPv4',
            **dict(environment),
        }
        path = self._folder / f'{len(self._logs)}-host-{host}.log'
        with path.open('w') as log:
            process = subprocess.Popen(
                [*self._on(host), sys.executable, *map(str, arguments)],
                env={k: v for k, v in variables.items() if v is not None},
                text=True,
                **{'stdin': subprocess.DEVNULL, 'stdout': log, 'stderr': log} | options,
            )
        self.enter_context(process)
        self.callback(process.kill)
        self._logs[process] = path
        return process

    def log(self, process):
        return self._logs[process].read_text()

    def sent(self, host):
        """Return how many packets a host has put on its link."""
        (link,) = json.loads(self._run(host, 'ip', '-json', '-stats', 'link', 'show', 'eth0'))
        return link['stats64']['tx']['packets']

    def loss(self, percent):
        """Drop that share of the packets between any two hosts, at random."""
        return self._dropping(dict.fromkeys(self.hosts, f'numgen random mod 100 < {percent}'))

    def partition(self, *side):
        """Cut these hosts off from the others."""
        addresses = ', '.join(map(_address, side))
        return self._dropping(
            {k: f'ip saddr {"!=" if k in side else ""} {{ {addresses} }}' for k in self.hosts}
        )

    @contextmanager
    def delay(self, seconds, jitter):
        """Delay each packet between two hosts by `seconds`, give or take up to `jitter`.

        Not every kernel has netem, so each link detours through two taps and a relay. A packet
        passes its sender's link and its receiver's, and each adds half.
        """
        if not os.access('/dev/net/tun', os.W_OK):
            pytest.skip('needs the right to make tap devices')
        taps = [f'{end}{k}' for k in self.hosts for end in ('near', 'far')]
        arguments = HERE / 'hosts_relay.py', seconds / 2, jitter / 2, *taps
        relay = self.start('switch', *arguments, stdout=subprocess.PIPE)
        assert relay.stdout.readline(), self.log(relay)
        try:
            for k in self.hosts:
                self._ip(
                    'switch',
                    f'link add detour{k} up type bridge',
                    f'link set near{k} up master detour{k}',
                    f'link set far{k} up master lan',
                    f'link set port{k} master detour{k}',
                )
            yield
        finally:
            relay.kill()
            relay.wait()
            for k in self.hosts:
                self._ip('switch', f'link set port{k} master lan', f'link delete detour{k}')

    @contextmanager
    def _dropping(self, matches):
        """Drop the arriving packets that match on each host, and insist that there were some."""
        for host, match in matches.items():
            hook = 'type filter hook prerouting priority 0'
            rule = f'iifname eth0 {match} counter drop'
            self._run(host, 'nft', f'table ip fault {{ chain in {{ {hook}; {rule}; }}; }}')
        try:
            yield
            for host in matches:
                assert 'packets 0 ' not in self._run(host, 'nft', 'list table ip fault')
        finally:
            for host in matches:
                self._run(host, 'nft', 'delete table ip fault')

    def _build(self):
        names = [f'{self._name}-{host}' for host in ('switch', *self.hosts)]
        options = {'stdin': subprocess.PIPE, 'stderr': subprocess.DEVNULL}
        janitor = ['sh', '-c', _JANITOR, 'janitor', *names]
        self.enter_context(subprocess.Popen(janitor, start_new_session=True, **options))
        for name in names:
            made = subprocess.run(['ip', 'netns', 'add', name], capture_output=True, text=True)
            if made.returncode:
                pytest.skip(f'needs the right to make network namespaces: {made.stderr.strip()}')
        self._ip('switch', 'link add lan up type bridge mcast_snooping 0')
        for k in self.hosts:
            peer = f'peer name eth0 netns {self._name}-{k}'
            self._ip('switch', f'link add port{k} up master lan type veth {peer}')
            self._ip(
                k,
                'link set lo up',
                'link set eth0 addrgenmode none',  # With an IPv6 address, a link is never quiet.
                f'address add {_address(k)}/24 dev eth0',
                'link set eth0 up',
                'route add 224.0.0.0/4 dev eth0',
            )

    def _ip(self, host, *commands):
        self._run(host, 'ip', '-batch', '-', input='\n'.join(commands))

    def _run(self, host, *command, **options):
        done = subprocess.run(
            [*self._on(host), *command], capture_output=True, text=True, **options
        )
        assert not done.returncode, f'{command} on host {host}: {done.stderr}'
        return done.stdout

    def _on(self, host):
        return ['ip', 'netns', 'exec', f'{self._name}-{host}']


def _address(host):
    return f'192.0.2.{host}'

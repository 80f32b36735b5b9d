"""Gives each test process a DDS domain to itself."""

import os
import socket

DOMAINS = range(20, 60)


def claim_domain():
    """Return a domain that no other test process holds, and the socket that holds it while open."""
    # Not always the first free one: a killed run's nodes may still be there.
    first = os.getpid() % len(DOMAINS)
    claim = socket.socket(socket.AF_UNIX)
    for domain in (*DOMAINS[first:], *DOMAINS[:first]):
        try:
            claim.bind(f'\0resilient_diffusion/tests/{domain}')  # Abstract: dies with its process.
        except OSError:
            continue
        return domain, claim
    claim.close()
    raise RuntimeError(f'other test processes hold all DDS domains {DOMAINS[0]} to {DOMAINS[-1]}')

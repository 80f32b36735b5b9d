"""The rule `kalman`: Kalman filters, fault exclusion and an error bound.

docs/theory/tracking.md derives it. `tracker.py` is the place to start reading.
"""

from .tracker import Tracker

__all__ = ['Tracker']

"""Resilient multi-target localization by diffusion.

The names exported here are the public Python interface; the subpackages are internal.
Importing them needs numpy and no ROS.
"""

from .core.attacks import Attack, View
from .core.diffusion.agent import Agent
from .core.diffusion.lms import Sample
from .core.diffusion.rules import Combined, Rule

__all__ = ['Agent', 'Attack', 'Combined', 'Rule', 'Sample', 'View']

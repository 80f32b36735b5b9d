"""A rule and an attack of your own. Try them against the built-in ones:

resilient-diffusion compare demo --rule all,examples/my_rule.py:Nearest \
    --attack deceive,examples/my_rule.py:Mirror
"""

import numpy as np

from resilient_diffusion_ros import Attack, Rule, Sample, View


class Nearest(Rule):
    """Average oneself and the neighbors that are no farther than one's own last step, doubled."""

    def weigh(self, own: Sample, psi: np.ndarray, heard: np.ndarray) -> np.ndarray:
        distance = np.linalg.norm(psi - own.w[:, None], axis=2)  # (agents, slots); 0 is oneself
        return 1.0 * (distance <= 2 * distance[:, :1])


class Mirror(Attack):
    """Tell each victim the opposite of the step that it has just taken."""

    def lie(self, view: View) -> np.ndarray:
        return view.w - self.strength * (view.victim.psi - view.w)  # (links, dimension)

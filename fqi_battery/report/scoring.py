"""The released import path of `score_all`. The code is in `evaluation`."""

from fqi_battery.evaluation.rollouts import score_all

__all__ = ["score_all"]

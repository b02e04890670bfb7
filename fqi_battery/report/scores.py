"""The released import path of `score_run`. The code is in `evaluation`."""

from fqi_battery.evaluation.scores import score_run

__all__ = ["score_run"]

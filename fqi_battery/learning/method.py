"""What a learning method offers. Each method's folder has a `method.py` that meets `Method`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Final, NamedTuple, Protocol

import pandas as pd

from fqi_battery.dataset.pool import Pool
from fqi_battery.envs.design import Design
from fqi_battery.forecasting.protocol import Forecaster
from fqi_battery.learning.checkpoints import Fit
from fqi_battery.learning.holdout import NO_HOLDOUT, Holdout
from fqi_battery.runtime.compiled import Floats, Records
from fqi_battery.runtime.parallel import Cluster
from fqi_battery.runtime.progress import Progress
from fqi_battery.scenario.options import TrainOptions
from fqi_battery.scenario.settings import Scenario
from fqi_battery.simulation.episode import Policy
from fqi_battery.sites.other_laws import other_laws
from fqi_battery.sites.site import Site
from fqi_battery.storage.contents import Check
from fqi_battery.storage.place import Place

FORMAT_VERSION: Final = 3
"""Of a model. Policies of earlier versions have other files, and act as they always did."""


class LearnedPolicy(Policy, Fit, Protocol):
    def values(self, site: Site, outcomes: Records) -> Floats:
        """The learned value at each step of a run."""


@dataclass(frozen=True)
class Training:
    """All that a method is given to learn from."""

    pool: Pool
    """It has no datasets if a deep method learns from the sites alone."""
    sites: Sequence[Site]
    forecaster: Forecaster
    options: TrainOptions
    regressor: Any
    cluster: Cluster
    checkpoint: Place | None
    progress: Progress
    holdout: Holdout = NO_HOLDOUT

    @property
    def other_laws(self) -> tuple[str, ...]:
        """The ageing laws that share in the price of wear with the scenario's own."""
        return other_laws(self.sites[0].conditions.scenario) if self.options.across_laws else ()


class Trained(NamedTuple):
    policy: LearnedPolicy
    log: pd.DataFrame
    rows: int
    features: tuple[str, ...]


class Stored(NamedTuple):
    """What model.json says about the files of a policy."""

    scenario: Scenario
    forecaster: Forecaster
    design: Design | None = None
    features: tuple[str, ...] = ()
    format_version: int = FORMAT_VERSION
    other_laws: tuple[str, ...] = ()


class Method(Protocol):
    def train(self, training: Training) -> Trained: ...

    def checks(self, stored: Stored) -> Sequence[Check]:
        """What each of the policy's files must pass before compiled code may walk it."""

    def load(self, files: Sequence[bytes], stored: Stored) -> LearnedPolicy: ...

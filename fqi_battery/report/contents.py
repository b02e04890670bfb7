"""What `report` returns, and what the page and the terminal show."""

from dataclasses import dataclass, field

import pandas as pd

from fqi_battery.scenario.settings import Scenario
from fqi_battery.storage.place import Location


@dataclass(frozen=True, eq=False)
class Report:
    """A finished report. docs/reference/report.md explains the columns."""

    folder: Location = field(repr=False)
    answer: str
    """The result in a few sentences."""
    verdict: str
    """Whether the battery pays under `agent` over its life, against having none."""
    kpis: pd.DataFrame
    """A row for each policy and home, as in kpis.csv."""
    summary: pd.DataFrame
    """A row for each policy."""
    forecast_errors: pd.DataFrame
    """A row for each forecaster; none if the data are very short, or in a market."""
    warnings: tuple[str, ...]
    agent: str
    """The policy that the answer and `lead` are about: the best model or function, or else MPC."""
    currency: str
    made_up: str
    """The first of the warnings if any data are synthetic, and otherwise empty."""
    scenario: Scenario
    """The one that the policies were scored under."""
    leads_by_law: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A row for each ageing law that fits the battery, the scenario's own first."""
    headline: str = ""
    """The answer in one short sentence, without its figures."""
    payback: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The figures behind `verdict`, with a row for each policy that was appraised."""

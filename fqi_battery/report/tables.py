"""The released import path of `kpi_table` and `summary_table`. The code is in `evaluation`."""

from fqi_battery.evaluation.tables import kpi_table, summary_table

__all__ = ["kpi_table", "summary_table"]

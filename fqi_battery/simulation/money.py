"""The profit of a run, and its parts. Costs are negative."""

import numpy as np

from fqi_battery.battery.ageing import stress_at
from fqi_battery.battery.inverter import clipped_kw
from fqi_battery.runtime.compiled import Floats, Records, kernel
from fqi_battery.scenario.tariff import Tariff
from fqi_battery.simulation.episode import initial_degradation
from fqi_battery.simulation.meter import settle
from fqi_battery.sites.plant import Plant, price_of_degradation, price_of_life


def battery_cost(plant: Plant, outcomes: Records) -> Floats:
    """Return the part of the battery's price used up by the end of each step, or of one step."""
    if plant.cell.bills_life:
        return -(outcomes["stress"] - plant.initial_stress) * price_of_life(plant)
    return -(outcomes["degradation"] - initial_degradation(plant)) * price_of_degradation(plant)


def earnings(outcomes: Records) -> Floats:
    """Return each step's cash and regulation penalty, without wear."""
    return outcomes["cash"] + outcomes["penalty"]


def profit(plant: Plant, outcomes: Records) -> float:
    return float(earnings(outcomes).sum() + battery_cost(plant, outcomes[-1]))


def thesis_reward(plant: Plant, cash: Floats, added_stress: Floats) -> Floats:
    """Pindaro (2021), equation 37: the battery's price spread evenly over its life's stress."""
    return cash - added_stress * plant.price / stress_at(plant.cell.end_of_life, plant.cell)


def step_savings(tariff: Tariff, plant: Plant, inputs: Records, rows: Records) -> Floats:
    """Return what a dataset's rows saved against no battery, as far as a step alone shows it.

    That leaves out a peak charge, and takes net metering to credit every export in full.
    """
    if tariff.is_per_step:
        return rows["cash"] - cash_without_battery(plant, inputs)
    if tariff.net_metering:
        inputs = inputs.copy()
        inputs["sell"] = inputs["buy"]
    metered_kw = rows["grid_kw"] + rows["unserved_kw"]
    cash_per_h = -metered_kw * np.where(metered_kw > 0, inputs["buy"], inputs["sell"])
    return cash_per_h * plant.step_hours - cash_without_battery(plant, inputs)


def savings_columns(tariff: Tariff) -> tuple[str, ...]:
    """Name the columns of a dataset that `step_savings` reads."""
    return ("cash",) if tariff.is_per_step else ("grid_kw", "unserved_kw")


@kernel
def cash_without_battery(plant: Plant, inputs: Records) -> Floats:
    """Return each step's cash for the same home with no battery, and so no standby draw."""
    cash = np.empty(len(inputs))
    for step, now in enumerate(inputs):
        pv_kw = now.pv_kw - clipped_kw(now.pv_kw, 0.0, plant.pack.inverter)
        flows = settle(now.load_kw - pv_kw, now.buy, now.sell, plant.grid)
        cash[step] = flows.cash_per_h * plant.step_hours
    return cash

"""What a run is worth. Costs are negative."""

from fqi_battery.battery.ageing import stress_at
from fqi_battery.compiled import Floats, Records
from fqi_battery.simulation.episode import initial_degradation
from fqi_battery.simulation.plant import Plant, price_of_degradation


def battery_cost(plant: Plant, degradation: Floats) -> Floats:
    """The share of the battery's price that was used up since the run began."""
    return -(degradation - initial_degradation(plant)) * price_of_degradation(plant)


def profit(plant: Plant, outcomes: Records) -> float:
    return float(outcomes["cash"].sum() + battery_cost(plant, outcomes["degradation"][-1]))


def thesis_reward(plant: Plant, cash: Floats, added_stress: Floats) -> Floats:
    """Pindaro (2021), equation 37: the battery's price spread evenly over its life's stress."""
    return cash - added_stress * plant.price / stress_at(plant.cell.end_of_life, plant.cell)

"""The same battery under the other measured laws of its chemistry."""

from fqi_battery.battery import ageing
from fqi_battery.battery.ageing.measured import FITS
from fqi_battery.scenario.settings import Ageing, Scenario
from fqi_battery.sites.plant import Plant


def fitting_laws(scenario: Scenario) -> list[str]:
    """Name the measured laws of the scenario's chemistry. The thesis's LMO cell has none."""
    law = scenario.ageing.law
    if isinstance(law, str) and law in FITS:
        chemistry = FITS[law].chemistry
    else:
        chemistry = "LFP" if scenario.battery.preset.endswith("lfp") else ""
    return [name for name, fit in FITS.items() if fit.chemistry == chemistry]


def own_law(scenario: Scenario) -> str:
    return str(scenario.ageing.law)


def other_laws(scenario: Scenario) -> tuple[str, ...]:
    return tuple(law for law in fitting_laws(scenario) if law != own_law(scenario))


def under_law(plant: Plant, law: str) -> Plant:
    """Return the plant with another law, but the same health, end of life and kind of cost."""
    own = plant.cell
    cost = "life" if own.bills_life else "capacity"
    settings = Ageing.model_validate({"law": law, "end_of_life": own.end_of_life, "cost": cost})
    cell, lost = ageing.chemistry(settings), ageing.degradation(plant.initial_stress, own)
    return plant._replace(cell=cell, initial_stress=ageing.stress_at(lost, cell))

"""The public Python interface. Everything else in the package may change between releases."""

from fqi_battery.runtime.errors import InputError, plain_install_errors

with plain_install_errors():
    from fqi_battery.assessment.run import assess
    from fqi_battery.control.controller import Controller
    from fqi_battery.dataset.from_logs import dataset_from_logs
    from fqi_battery.dataset.read import load_dataset
    from fqi_battery.fleet.policy import FleetPolicy
    from fqi_battery.fleet.run import fleet
    from fqi_battery.learning.model import load_model
    from fqi_battery.learning.train import train
    from fqi_battery.pipeline.behaviour_policy import collect, extend_dataset
    from fqi_battery.pipeline.run import run
    from fqi_battery.readers.importing import import_files
    from fqi_battery.report.run import report
    from fqi_battery.scenario.ageing_law import AgeingLaw
    from fqi_battery.scenario.files import read_scenario
    from fqi_battery.scenario.settings import Scenario
    from fqi_battery.simulation.replay import capacity_left

__all__ = [
    "AgeingLaw",
    "Controller",
    "FleetPolicy",
    "InputError",
    "Scenario",
    "assess",
    "capacity_left",
    "collect",
    "dataset_from_logs",
    "extend_dataset",
    "fleet",
    "import_files",
    "load_dataset",
    "load_model",
    "read_scenario",
    "report",
    "run",
    "train",
]

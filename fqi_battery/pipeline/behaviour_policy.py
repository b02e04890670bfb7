"""Opening the model that is named as the behaviour policy of `collect` or `dataset extend`."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec

from fqi_battery.dataset import collect as collecting
from fqi_battery.dataset.read import Dataset
from fqi_battery.storage.place import Location, Place

_Arguments = ParamSpec("_Arguments")


def _is_name(policy: object) -> bool:
    return isinstance(policy, str) and policy.lower() in collecting.POLICY_NAMES


def _opened(policy: Any) -> Any:
    """The model, if `policy` is the path or URL of a folder with files in it. Else `policy`."""
    if not isinstance(policy, Location) or _is_name(policy) or not Place.at(policy).names():
        return policy
    # XGBoost takes longer to load than a small dataset takes to collect.
    from fqi_battery.learning.model import load_model

    return load_model(policy)


def policy_identity(policy: str, beside: Path) -> tuple[Location, str | None]:
    """Resolve a pipeline's policy against its folder. Also return its name or checksum."""
    place = Place.at(policy)
    location = beside / place.local if place.local and not _is_name(policy) else policy
    found = collecting.find_policy(_opened(location))
    return location, found if isinstance(found, str) else found.sha256


def _taking_model_folders(stage: Callable[_Arguments, Dataset]) -> Callable[_Arguments, Dataset]:
    @wraps(stage)
    def call(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> Dataset:
        if "policy" in options:
            options["policy"] = _opened(options["policy"])
        return stage(*arguments, **options)

    return call


collect = _taking_model_folders(collecting.collect)
extend_dataset = _taking_model_folders(collecting.extend_dataset)

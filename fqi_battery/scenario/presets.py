"""The defaults of each `battery.preset`. docs/explanation/battery-model.md gives their sources."""

from typing import Any

PRESETS: dict[str, dict[str, dict[str, Any]]] = {
    "thesis": {},
    "lfp": {
        "battery": {"max_c_rate": 0.5, "charge_efficiency": 0.95, "discharge_efficiency": 0.95},
        "ageing": {
            "cycle_life": 6000,
            "cycle_life_depth": 0.8,
            "calendar_life_years": 15,
            "depth_law": "power",
            "depth_k1": 1.0,
            "depth_k2": 1.2,
            "temperature_coefficient": 0.046,
        },
        "thermal": {
            "reference_kwh": 5.0,
            "internal_resistance_ohm": 0.016,
            "resistance_k_per_w": 0.2,
            "capacity_j_per_k": 45_000,
        },
    },
}
PRESETS["home-lfp"] = PRESETS["lfp"] | {
    "ageing": PRESETS["lfp"]["ageing"] | {"law": "lfp-naumann", "cost": "life"},
    "inverter": {"preset": "typical"},
}

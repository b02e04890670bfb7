"""The columns of a transition. The battery's state is the one before the step."""

from collections.abc import Mapping

import pyarrow as pa

from fqi_battery.dataset.stored_series import TIMES_S
from fqi_battery.runtime.compiled import Records
from fqi_battery.scenario import limits
from fqi_battery.series.forecasts import FORECAST_COLUMNS, IRRADIANCE, LEAD
from fqi_battery.series.publication import SHIFT_COLUMNS
from fqi_battery.simulation.meter import ACTIONS
from fqi_battery.storage.contents import RANGE, check_array, require

UNITS = {
    "episode": "index",
    "step": "index",
    "timestamp": "local time, start of the step",
    "load_kw": "kW",
    "pv_kw": "kW",
    "buy": "currency per kWh",
    "sell": "currency per kWh",
    "ambient_c": "°C",
    "soc": "share of the present capacity",
    "temp_c": "°C",
    "dod": "share of the present capacity",
    "degradation": "share of the rated capacity",
    "action": "index, 0 to 10",
    "requested_kw": "kW, discharge positive",
    "battery_kw": "kW, discharge positive",
    "grid_kw": "kW, import positive",
    "curtailed_kw": "kW",
    "unserved_kw": "kW",
    "cash": "currency",
    "stress": "added in this step",
    "reward": "currency",
    "next_soc": "share of the present capacity",
    "terminated": "the battery reached its end of life",
    "truncated": "the time ran out",
    "load_forecast_kw": "kW",
    "pv_forecast_kw": "kW",
    "fr_signal": "share of the regulation capacity, discharge positive",
    "regulation_penalty": "currency, negative",
}
VERSION_3_UNITS = {
    IRRADIANCE: "W/m²",
    LEAD: "hours from the forecasts' issue to the start of the step",
    **dict.fromkeys(SHIFT_COLUMNS.values(), "hours by which the market's clock is ahead"),
}
_ALL_COLUMNS = UNITS | VERSION_3_UNITS
_TYPES = {
    "episode": pa.int32(),
    "step": pa.int32(),
    "timestamp": pa.timestamp("ms"),
    "action": pa.int8(),
    "terminated": pa.bool_(),
    "truncated": pa.bool_(),
}
REGULATION_COLUMNS = ("fr_signal", "regulation_penalty")
OPTIONAL = (*FORECAST_COLUMNS, *REGULATION_COLUMNS, *SHIFT_COLUMNS.values())
_SHARE = (-0.01, 1.01)
_MONEY = limits.BATTERY_PRICE * limits.CAPACITY_KWH
_RANGES = {
    "timestamp": (1000 * TIMES_S[0], 1000 * TIMES_S[1]),
    "action": (0, ACTIONS - 1),
    "soc": _SHARE,
    "next_soc": _SHARE,
    "dod": _SHARE,
    **dict.fromkeys(SHIFT_COLUMNS.values(), (-48, 48)),
    **dict.fromkeys(("cash", "reward", "regulation_penalty"), (-_MONEY, _MONEY)),
}
_FEW_VALUES = ["episode", "load_kw", "pv_kw", "buy", "sell", "ambient_c", "action"]
WRITE_OPTIONS = {
    "compression": "zstd",
    "use_dictionary": _FEW_VALUES,
    "column_encoding": {
        "step": "DELTA_BINARY_PACKED",
        "timestamp": "DELTA_BINARY_PACKED",
        "temp_c": "BYTE_STREAM_SPLIT",
        "degradation": "BYTE_STREAM_SPLIT",
    },
    "write_page_checksum": True,
    "write_statistics": ["episode", "step", "timestamp"],
}


def check_types(schema: pa.Schema) -> None:
    for name in _ALL_COLUMNS:
        if name in schema.names or name not in OPTIONAL:
            expected = _TYPES.get(name, pa.float32())
            is_there = schema.names.count(name) == 1 and schema.field(name).type == expected
            require(is_there, f"it has no column {name} of the type {expected}")


def check_values(table: pa.Table) -> None:
    for name in table.column_names:
        values = table[name].to_numpy()
        values = values.view("i8") if name == "timestamp" else values
        within, gaps = _RANGES.get(name, RANGE), name in FORECAST_COLUMNS
        check_array(name, values, values.dtype.str, within=within, gaps=gaps)


def to_table(columns: Mapping[str, Records]) -> pa.Table:
    """The columns in their order and types. Quantities are stored in single precision."""
    arrays = {}
    for name in (name for name in _ALL_COLUMNS if name in columns):
        values = columns[name]
        arrays[name] = pa.array(values, _TYPES[name]) if name in _TYPES else values.astype("f4")
    return pa.table(arrays)

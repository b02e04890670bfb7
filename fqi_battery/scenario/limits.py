"""The bounds of every number and path that a user gives. docs/reference/limits.md states them.

They are wide enough for any currency and any battery, and keep the arithmetic finite.
"""

NUMBER = 1e15
"""The largest magnitude of any number that has no bound of its own."""
SMALLEST = 1e-9
"""The smallest value of a setting that must be above 0, and has no bound of its own."""

PRICE = 1e9
"""The largest magnitude of a price or a penalty, per kWh of energy."""
BATTERY_PRICE = 1e12
"""The highest price per kWh of capacity."""
POWER_KW = 1e9
CAPACITY_KWH = 1e9
SMALLEST_CAPACITY_KWH = 1e-4
C_RATE = 1e6
FACTOR = 1e9
"""The largest magnitude of `scale`, `pv_scale` and the thermal and ageing constants."""
EXPONENT = 20
"""The largest magnitude of `depth_k2`."""
SMALLEST_SHARE = 1e-3
"""The smallest efficiency, health and cycle depth."""
SELF_HEATING_K = 10_000
"""The most self-heating at 1 C. It bounds the thermal constants taken together."""
LIVES = 1000
"""The most lives that a day with one full cycle may use up. It bounds the ageing as a whole."""

YEARS = 50
RUN_STEPS = 300_000_000
"""The most steps in one site's run. Eight years of seconds are 252 million."""
EPISODES = 1_000_000
ITERATIONS = 100_000
ROWS = 1_000_000_000_000
DEEP_STEPS = 10_000_000_000
BUFFER_SIZE = 100_000_000
BATCH_SIZE = 1_000_000
"""This also bounds the gradient steps in one update."""

SETTINGS_BYTES = 20_000_000
NESTING = 40
"""The deepest nesting of tables, arrays or elements in TOML, JSON and XML."""
PATH_BYTES, NAME_BYTES = 4095, 255

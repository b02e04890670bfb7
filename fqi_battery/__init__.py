"""Learn a battery controller that weighs savings against wear."""

from fqi_battery.runtime.caches import settle_matplotlib

__version__ = "0.1.0"

settle_matplotlib()

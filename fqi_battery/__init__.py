"""Learn a battery controller that weighs savings against wear."""

__version__ = "0.1.0"

"""A time series on even steps: its calendar, its alignment with another, and its gaps."""

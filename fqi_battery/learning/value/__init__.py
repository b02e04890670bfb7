"""The `value` method: FQI on the value of stored energy, with a known battery model."""

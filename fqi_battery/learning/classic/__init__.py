"""The `classic` method: model-free FQI on logged transitions."""

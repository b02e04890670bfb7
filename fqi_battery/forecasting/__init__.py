"""The Forecaster protocol and every forecaster."""

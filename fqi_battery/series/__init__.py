"""Reading, checking, aligning and making up time series; forecasts."""

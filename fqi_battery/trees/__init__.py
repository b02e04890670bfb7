"""What forecasters and learners share for XGBoost: its files, their checks, and fast prediction."""

"""Rollouts, KPIs, intervals and economics. This folder makes numbers, and no words or pictures."""

"""The step, episodes, and the Policy protocol.

Start at `step.py`, which moves and ages the battery. `meter.py` bills a step's electricity, and
`money.py` turns wear into money.
"""

"""Planning by dynamic programming over the SoC.

Start at `backup.py`, which holds the Bellman backup. `stage_cost.py` says what one move earns,
and `greedy.py` picks the best move. `mpc.py` and `hindsight.py` are the policies built on them.
"""

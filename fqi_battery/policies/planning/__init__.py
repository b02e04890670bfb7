"""Planning by dynamic programming: the stage cost, the Bellman backup, MPC and Hindsight."""

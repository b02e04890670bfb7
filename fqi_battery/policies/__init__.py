"""The policies that need no training: rules, exploration and planning."""

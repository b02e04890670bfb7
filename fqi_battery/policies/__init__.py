"""Rules and planning."""

"""Driving a real battery with a trained model."""

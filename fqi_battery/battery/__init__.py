"""The cell, its heat, its cycles and its ageing, as pure functions."""

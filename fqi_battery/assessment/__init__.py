"""`assess`: from the readings of one home to which battery pays, and when."""

"""From a table of text to channels: which columns tell the time, and which hold readings."""

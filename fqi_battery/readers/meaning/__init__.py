"""From channels to one clean series: units, counters, signs, joins and repairs."""

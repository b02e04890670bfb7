"""`value` models of the formats 1 and 2, which correct an ensemble of plans. They only act."""

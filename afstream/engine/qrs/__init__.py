"""The beat detector: envelopes of every lead, scored candidates, then the likeliest sequence."""

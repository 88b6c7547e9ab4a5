"""A cohort in the window: its table, and SampEn against DAF."""

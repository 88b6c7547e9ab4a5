"""The small tables that people type, such as cohorts and labels: their columns and times."""

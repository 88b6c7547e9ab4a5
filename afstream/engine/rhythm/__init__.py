"""AF detection from RR intervals, P waves and f-waves."""

"""What each finding and each measure is called, and how it is shown. Every output reads these."""

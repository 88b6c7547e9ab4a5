"""The signal path: samples in, events out. No files, clocks, threads or Qt."""

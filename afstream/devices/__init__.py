"""Serial ECG boards: one module for each protocol, free of I/O, and the link to the port."""

"""Play a recording at a chosen pace, to a program or as a serial device."""

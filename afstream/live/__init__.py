"""Record and analyse a serial device. `session.LiveSession` is the way in."""

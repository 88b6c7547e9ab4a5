"""What the window draws, and the threads that fetch it. This package never imports Qt."""

"""The review layout. What an edit means is decided in `afstream.review`."""

"""One module for each known export. Its `recognise` takes a file's first lines."""

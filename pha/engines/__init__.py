"""One module for each engine, each answering the same questions by its own method."""

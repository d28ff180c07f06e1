"""The `diagram` engine: decision diagrams compiled from a circuit, and bounds when they do not fit."""

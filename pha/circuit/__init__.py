"""The ground Boolean formula and the decision diagrams compiled from it."""

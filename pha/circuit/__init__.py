"""The ground Boolean formula to which trees, theories and networks are reduced."""

"""Tables: failure logs, signals and saved sweeps."""

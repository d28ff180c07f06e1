"""Parametric trees solved without writing out their interchangeable replicas."""

"""Time slices: hazards that follow time, signals and other components, and goals about several times."""

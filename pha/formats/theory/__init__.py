"""Theories in the notations of PHA, AILog and ProbLog."""

"""Cohorts, present values and their Monte Carlo intervals. Opens no file."""

"""Baseline mortality and life tables. Opens no file."""

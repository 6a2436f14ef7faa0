"""The study file: its keys, its validation and its cities."""

"""Inputs that the user does not supply as files."""

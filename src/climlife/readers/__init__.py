"""From an input's files to the objects that the models take. Shared by the stages and the Python functions."""

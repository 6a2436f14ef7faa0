"""From histograms and exposure-response curves to mortality multipliers. Opens no file."""

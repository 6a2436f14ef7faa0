"""From temperatures to histograms. Opens no file."""

"""Seasonal-ageing indexes (Pavía and Lledó, 2022), and the tables in steps of less than a year that they give."""

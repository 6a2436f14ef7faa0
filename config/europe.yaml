# All 854 cities, with every input downloaded. docs/cities.md has the result, and what it costs.
cities: all
inputs:
  baseline: {source: zenodo}   # each city's own death rates, held constant; leave out for its country's projection

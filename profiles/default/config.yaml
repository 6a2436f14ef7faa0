# Lets a plain `snakemake` work in the checkout. `climlife run` sets the same itself.
cores: all
scheduler: greedy
rerun-incomplete: true

"""What joins a study to Snakemake: the plan, the stages and the terminal."""

# climlife run STUDY --profile slurm. docs/cluster.md says how the figures were measured, and how to change them.
executor: slurm
jobs: 50
local-cores: 2
retries: 2
latency-wait: 60
scheduler: greedy
keep-going: true
rerun-incomplete: true
slurm-init-seconds-before-status-checks: 10

# Megabytes and minutes. Both double with each attempt.
default-resources:
  mem_mb: 1000 * 2 ** (attempt - 1)
  runtime: 10 * 2 ** (attempt - 1)
set-resources:
  projections:
    mem_mb: 2000 * 2 ** (attempt - 1)
  table_intervals:
    mem_mb: 2000 * 2 ** (attempt - 1)
    runtime: 15 * 2 ** (attempt - 1)
  batch_projections:
    mem_mb: 2000 * 2 ** (attempt - 1)
    runtime: 60 * 2 ** (attempt - 1)
  batch_observed:
    mem_mb: 2000 * 2 ** (attempt - 1)
    runtime: 20 * 2 ** (attempt - 1)
  batch_curves:
    mem_mb: 1000 * 2 ** (attempt - 1)
    runtime: 20 * 2 ** (attempt - 1)
  batch_baseline:
    mem_mb: 1000 * 2 ** (attempt - 1)
    runtime: 20 * 2 ** (attempt - 1)
  batch_tables:
    mem_mb: 2000 * 2 ** (attempt - 1)
    runtime: 30 * 2 ** (attempt - 1)
  batch_values:
    mem_mb: 1000 * 2 ** (attempt - 1)
    runtime: 20 * 2 ** (attempt - 1)
  portfolio_policies:
    mem_mb: 3000 * 2 ** (attempt - 1)
  portfolio_reserves:
    mem_mb: 3000 * 2 ** (attempt - 1)
  portfolio_paths:
    mem_mb: 1000 * 2 ** (attempt - 1)
    runtime: 30 * 2 ** (attempt - 1)
  quarterly_cells:
    mem_mb: 1000 * 2 ** (attempt - 1)
    runtime: 20 * 2 ** (attempt - 1)
  report:
    mem_mb: 2000 * 2 ** (attempt - 1)

# snakemake --profile profiles/slurm; see docs/cluster.md.
executor: slurm
jobs: 100        # Slurm jobs at a time
cores: 8         # cores of one Slurm job
local-cores: 2   # on the login node
retries: 2       # each one doubles the memory and the time
keep-going: true
latency-wait: 60
slurm-init-seconds-before-status-checks: 10

# Rules ask for memory and time by the problem's size. Add what your cluster needs here.
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition

# The rules that share a Slurm job ...
groups:
  import_channels: channels
  generate_channels: channels
  import_covariances: channels
  fit_mixture: fit
  extract_bank: fit
  export_bank: fit
  extract_held_out: fit
  design_pilots: learn
  learn_feedback: learn
  evaluate: evaluate
  tabulate: tables
  compare_precoders: tables
  compare_with_paper: tables
  draw_figures: tables
  compare_scenarios: tables

# ... and how many of their jobs it holds.
group-components:
  channels: 16
  fit: 8
  learn: 16
  evaluate: 160
  tables: 8

# The rules run in the environment that has the climlife package: environment.yml, or pip install . in a clone.
usage:
  mandatory-flags:
    desc: Name your study. Without one, the synthetic example runs.
    flags: --configfile STUDY.yaml
  software-stack-deployment:
    conda: false
    apptainer: false
    apptainer+conda: false
  report: false

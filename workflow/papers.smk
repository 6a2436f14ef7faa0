"""`climlife reproduce`: the five papers, each recomputed and compared with what it prints."""

from snakemake.utils import min_version

from climlife.papers.plan import Reproduction
from climlife.pipeline.fingerprints import code_digest
from climlife.pipeline.plan import STAMP

min_version("9.20")

reproduction = Reproduction(config)


wildcard_constraints:
    paper="|".join(reproduction.papers),


rule reproduction:
    default_target: True
    input:
        expand("papers/{paper}", paper=reproduction.papers),
        findings=expand("work/papers/{paper}.json", paper=reproduction.papers),
    output:
        table="reproduction.csv",
        page="reproduction.html",
    params:
        papers=reproduction.papers,
        code=code_digest("reproduction"),
    log:
        "logs/papers/reproduction.log",
    message:
        "Writing the comparison and its page"
    script:
        "scripts/reproduction.py"


rule paper:
    input:
        STAMP,
    output:
        findings="work/papers/{paper}.json",
        tables=directory("papers/{paper}"),
    params:
        data=reproduction.data,
        shipped=reproduction.shipped,
        code=lambda wildcards: code_digest(f"reproduce_{wildcards.paper}"),
    log:
        "logs/papers/{paper}.log",
    message:
        "Reproducing {wildcards.paper}"
    script:
        "scripts/reproduce_{wildcards.paper}.py"

# A portfolio: its policies, their reserves, its run-off in blocks of paths, and its capital.

if study.portfolio:

    rule portfolio_policies:
        input:
            STAMP,
            batches.made(plan.portfolio.city_inputs("baseline")),
        output:
            data="work/portfolio/policies.parquet",
            notes="work/portfolio/policies.json",
        params:
            **plan.portfolio.params("policies", "year", "age_basis", "names"),
            cities=lambda wildcards: plan.portfolio.city_files("baseline"),
            code=code_digest("portfolio_policies"),
        log:
            "logs/portfolio/policies.log",
        message:
            "Reading the policies"
        script:
            "../scripts/portfolio_policies.py"

    rule portfolio_reserves:
        input:
            batches.made(plan.portfolio.city_inputs("baseline", "multipliers")),
            policies="work/portfolio/policies.parquet",
            seasonal_fit=plan.portfolio.seasonal_fit,
        output:
            reserves="portfolio/reserves.csv",
            cash_flows="portfolio/cash_flows.csv",
            policies="portfolio/policies.parquet",
            data="work/portfolio/book.nc",
            notes="work/portfolio/reserves.json",
        params:
            **plan.portfolio.params("year", "interest", "fractional_age", "seasonality", "levels"),
            cities=lambda wildcards: plan.portfolio.city_files("baseline", "multipliers"),
            code=code_digest("portfolio_reserves"),
        log:
            "logs/portfolio/reserves.log",
        message:
            "Valuing the portfolio"
        script:
            "../scripts/portfolio_reserves.py"

    rule portfolio_paths:
        input:
            batches.made(plan.portfolio.city_inputs()),
            book="work/portfolio/book.nc",
            seasonal_fit=plan.portfolio.seasonal_fit,
        output:
            data="work/portfolio/blocks/{block}.nc",
            notes="work/portfolio/blocks/{block}.json",
        wildcard_constraints:
            block="[0-9]+-[0-9]+",
        params:
            **plan.portfolio.params("seasonality", "levels", "shock_sigmas"),
            cities=lambda wildcards: plan.portfolio.city_files(),
            adaptation=plan.setting("adaptation"),
            extrapolation=study.extrapolation,
            block=lambda wildcards: wildcards.block,
            seed=study.simulation.seed,
            code=code_digest("portfolio_paths"),
        log:
            "logs/portfolio/paths_{block}.log",
        message:
            "Simulating the portfolio, paths {wildcards.block}"
        script:
            "../scripts/portfolio_paths.py"

    rule portfolio_capital:
        input:
            book="work/portfolio/book.nc",
            blocks=expand("work/portfolio/blocks/{block}.nc", block=plan.portfolio.blocks),
            reserves="portfolio/reserves.csv",
            cash_flows="portfolio/cash_flows.csv",
            policies="portfolio/policies.parquet",
        output:
            **({"attribution": "portfolio/attribution.csv"} if plan.portfolio.blocks else {}),
            capital="portfolio/capital.csv",
            workbook="portfolio/summary.xlsx",
            data="work/portfolio/overview.nc",
            notes="work/portfolio/capital.json",
        params:
            paths=study.simulation.paths,
            code=code_digest("portfolio_capital"),
        log:
            "logs/portfolio/capital.log",
        message:
            "Computing the portfolio's capital"
        script:
            "../scripts/portfolio_capital.py"

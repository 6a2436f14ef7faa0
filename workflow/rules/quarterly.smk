# Seasonal-ageing indexes, and the quarterly tables and premiums that they give for any annual table.

from climlife.study.quarterly import COUNTING_KEYS, FITTING_KEYS


if plan.quarterly.estimated:

    rule quarterly_cells:
        input:
            STAMP,
        output:
            data="work/models/{model}/cells.nc",
            notes="work/models/{model}/cells.json",
        wildcard_constraints:
            model="|".join(plan.quarterly.estimated),
        params:
            data=lambda wildcards: plan.quarterly.records_of(wildcards.model),
            settings=plan.quarterly.settings(*COUNTING_KEYS),
            seed=plan.quarterly.seed,
            code=code_digest("quarterly_cells"),
        log:
            "logs/models/{model}/cells.log",
        message:
            "Counting exposure and deaths for the model {wildcards.model}"
        script:
            "../scripts/quarterly_cells.py"


if plan.quarterly.models:

    rule quarterly_fit:
        input:
            STAMP,
            unpack(plan.quarterly.cells_file),
        output:
            data="models/{model}/fit.nc",
            notes="work/models/{model}/fit.json",
        wildcard_constraints:
            model="|".join(plan.quarterly.models),
        params:
            indexes=lambda wildcards: plan.quarterly.file_of(wildcards.model, "indexes"),
            settings=plan.quarterly.settings(*FITTING_KEYS),
            code=code_digest("quarterly_fit"),
        log:
            "logs/models/{model}/fit.log",
        message:
            "Making the indexes of the model {wildcards.model}"
        script:
            "../scripts/quarterly_fit.py"


if plan.quarterly.with_table:

    rule quarterly_tables:
        input:
            fit="models/{model}/fit.nc",
        output:
            data="models/{model}/tables.nc",
            premiums="models/{model}/premiums.csv",
            selection="models/{model}/selection.csv",
            notes="work/models/{model}/tables.json",
        wildcard_constraints:
            model="|".join(plan.quarterly.with_table),
        params:
            table=lambda wildcards: plan.quarterly.file_of(wildcards.model, "table"),
            settings=plan.quarterly.settings("table_years", "premiums"),
            valuation_years=study.valuation.years,
            closure=study.closure,
            closure_ages=study.closure_ages,
            conversion=study.conversion,
            code=code_digest("quarterly_tables"),
        log:
            "logs/models/{model}/tables.log",
        message:
            "Splitting the annual table of the model {wildcards.model}"
        script:
            "../scripts/quarterly_tables.py"


if plan.quarterly.models and plan.cities:

    rule quarterly_city:
        input:
            **(
                {
                    "histograms": "work/cities/{city}/monthly_histograms.nc",
                    "curves": "work/cities/{city}/curves.nc",
                    "multipliers": "cities/{city}/multipliers.nc",
                }
                if plan.has_climate
                else {}
            ),
            fit="models/{model}/fit.nc",
            tables="cities/{city}/life_tables.nc",
        output:
            **({"multipliers": "cities/{city}/quarterly/{model}/multipliers.nc"} if plan.has_climate else {}),
            data="cities/{city}/quarterly/{model}/tables.nc",
            premiums="cities/{city}/quarterly/{model}/premiums.csv",
            selection="cities/{city}/quarterly/{model}/selection.csv",
            notes="work/cities/{city}/quarterly/{model}.json",
        wildcard_constraints:
            model="|".join(plan.quarterly.models),
        params:
            settings=plan.quarterly.settings("table_years", "premiums"),
            valuation_years=study.valuation.years,
            adaptation=plan.setting("adaptation"),
            extrapolation=study.extrapolation,
            code=code_digest("quarterly_city"),
        log:
            "logs/{city}/quarterly/{model}.log",
        message:
            "Splitting the life tables of {wildcards.city} with the model {wildcards.model}"
        script:
            "../scripts/quarterly_city.py"


if plan.has_climate:

    rule monthly_histograms:
        input:
            observed="work/cities/{city}/observed.nc",
            projections=plan.projections_file,
        output:
            data="work/cities/{city}/monthly_histograms.nc",
        params:
            place=plan.place("code", "climate_region", "lon", "lat"),
            scenarios=study.scenarios,
            reference_years=study.reference_years,
            bin_width=study.bin_width,
            code=code_digest("monthly_histograms"),
        log:
            "logs/{city}/monthly_histograms.log",
        message:
            "Building monthly histograms for {wildcards.city}"
        script:
            "../scripts/monthly_histograms.py"

    # Waiting for the multipliers keeps this file the newer one, which is how a stale one is told.
    rule seasons:
        input:
            histograms="work/cities/{city}/monthly_histograms.nc",
            curves="work/cities/{city}/curves.nc",
            multipliers="cities/{city}/multipliers.nc",
        output:
            data="cities/{city}/seasons.nc",
        params:
            adaptation=plan.setting("adaptation"),
            extrapolation=study.extrapolation,
            code=code_digest("seasons"),
        log:
            "logs/{city}/seasons.log",
        message:
            "Computing the seasonal indexes that temperature implies for {wildcards.city}"
        script:
            "../scripts/seasons.py"

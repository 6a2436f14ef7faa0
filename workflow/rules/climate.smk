# From temperatures to multipliers.


if plan.has_climate:

    rule histograms:
        input:
            observed="work/cities/{city}/observed.nc",
            projections=plan.projections_file,
        output:
            data="cities/{city}/histograms.nc",
            notes="work/cities/{city}/histograms.json",
        params:
            place=plan.place("code", "climate_region", "lon", "lat"),
            shared=plan.shared_inputs,
            scenarios=study.scenarios,
            reference_years=study.reference_years,
            bin_width=study.bin_width,
            code=code_digest("histograms"),
        log:
            "logs/{city}/histograms.log",
        message:
            "Building temperature histograms for {wildcards.city}"
        script:
            "../scripts/histograms.py"

    rule multipliers:
        input:
            histograms="cities/{city}/histograms.nc",
            curves="work/cities/{city}/curves.nc",
        output:
            data="cities/{city}/multipliers.nc",
            notes="work/cities/{city}/multipliers.json",
        params:
            adaptation=plan.setting("adaptation"),
            extrapolation=study.extrapolation,
            code=code_digest("multipliers"),
        log:
            "logs/{city}/multipliers.log",
        message:
            "Computing multipliers for {wildcards.city}"
        script:
            "../scripts/multipliers.py"

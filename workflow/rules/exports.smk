# On request: the adjusted tables, for the actuary's own tools.


rule export_workbook:
    input:
        tables="cities/{city}/life_tables.nc",
    output:
        data="cities/{city}/tables.xlsx",
    params:
        place=plan.place("name"),
        code=code_digest("export_workbook"),
    log:
        "logs/{city}/export_workbook.log",
    message:
        "Writing {output}"
    script:
        "../scripts/export_workbook.py"


rule export_wide_csv:
    input:
        tables="cities/{city}/life_tables.nc",
    output:
        data="cities/{city}/tables.csv",
    params:
        place=plan.place("name"),
        code=code_digest("export_wide_csv"),
    log:
        "logs/{city}/export_wide_csv.log",
    message:
        "Writing {output}"
    script:
        "../scripts/export_wide_csv.py"


rule export_xtbml:
    input:
        tables="cities/{city}/life_tables.nc",
    output:
        data=directory("cities/{city}/xtbml"),
    params:
        place=plan.place("name"),
        code=code_digest("export_xtbml"),
    log:
        "logs/{city}/export_xtbml.log",
    message:
        "Writing {output}"
    script:
        "../scripts/export_xtbml.py"

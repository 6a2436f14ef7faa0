"""`climlife init`: a commented study, with generated tables to replace by one's own."""

from pathlib import Path

from climlife.errors import ClimlifeError
from climlife.formats.atomic import write_text
from climlife.pipeline.fingerprints import WORKFLOW_ROOT
from climlife.sources.synthetic import ROLES, write_inputs


def create_study(folder: Path) -> Path:
    study, data = folder / "study.yaml", folder / "data"
    for path in (study, *(data / f"{role}.csv" for role in ROLES)):
        if path.exists():
            raise ClimlifeError(f"{path} exists already, and nothing was written. Choose another folder.")
    try:
        write_inputs(data)
        write_text(study, (WORKFLOW_ROOT / "config" / "starter.yaml").read_text(encoding="utf-8"))
    except OSError as error:
        raise ClimlifeError(f"Cannot write to {folder} ({error.strerror}). Choose another folder.") from None
    return study

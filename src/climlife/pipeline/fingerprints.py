"""Digests of what a stage depends on.

Snakemake does not notice an input edited under an old timestamp, nor a change in imported code. It does notice
a changed parameter, so these digests are passed as parameters.
"""

import hashlib
import json
import re
from functools import cache
from pathlib import Path
from typing import Any

from climlife.errors import ClimlifeError

PACKAGE = Path(__file__).resolve().parents[1]
# An installed wheel has the workflow inside the package; a checkout has it beside src/.
WORKFLOW_ROOT = PACKAGE if (PACKAGE / "Snakefile").exists() else PACKAGE.parents[1]
_IMPORT = re.compile(r"^\s*from climlife\.([\w.]+) import", re.MULTILINE)


def file_digest(path: str | Path) -> str:
    try:
        status = Path(path).stat()
        return _digest(Path(path), status.st_size, status.st_ctime_ns)
    except OSError as error:
        raise ClimlifeError(f"{path}: cannot be read ({error.strerror}).") from None


@cache
def _digest(path: Path, _size: int, _changed: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def short_digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def code_digest(script: str) -> str:
    """Of a workflow script, the climlife modules it imports, directly or not, and their templates."""
    files, pending = set(), [WORKFLOW_ROOT / "workflow" / "scripts" / f"{script}.py"]
    while pending:
        if (path := pending.pop()) not in files:
            files.add(path)
            pending += _dependencies(path)
    return short_digest(sorted(file_digest(path) for path in files))


@cache
def _dependencies(path: Path) -> list[Path]:
    if path.suffix != ".py":
        return []
    modules = _IMPORT.findall(path.read_text(encoding="utf-8"))
    return [*(PACKAGE / f"{module.replace('.', '/')}.py" for module in modules), *path.parent.glob("templates/*")]

"""Receipts: what a source delivered for a request, kept in the results folder while the files stay in the cache."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from climlife.errors import note, warn
from climlife.formats.atomic import read_json

Spec = TypeVar("Spec", bound=BaseModel)


def file_state(path: str) -> list[int] | None:
    return [Path(path).stat().st_size, Path(path).stat().st_mtime_ns] if Path(path).is_file() else None


def remove_if_outdated(path: Path) -> None:
    """A receipt whose files have left the cache, or changed in it, must be fetched again."""
    if path.exists() and any(file_state(file) != state for file, state in read_json(path)["states"].items()):
        path.unlink()


def opened(kind: type[Spec], planned: Mapping[str, Any], origins: list[dict[str, Any]]) -> Spec:
    """The input that `Plan.input` describes, with a source's files filled in. Adds to `origins`."""
    keys = dict(planned["spec"])
    if files := [{"path": path, "sha256": digest} for path, digest in planned["digests"].items()]:
        origins.append({"input": planned["name"], "origin": "the study's own file", "files": files})
    if planned["receipt"]:
        receipt = read_json(planned["receipt"])
        keys |= {key: value for key, value in receipt["settings"][planned["name"]].items() if not keys.get(key)}
        origins += [{**origin, "input": planned["name"]} for origin in receipt["origins"]]
        for kind_of_text, say in (("assumptions", note), ("warnings", warn)):
            for text in receipt[kind_of_text]:
                say(text)
    return kind.model_construct(**keys)

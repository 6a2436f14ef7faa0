"""Receipts: what a source delivered for a request, kept in the results folder while the files stay in the cache."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from climlife.errors import note, warn
from climlife.formats.atomic import read_json
from climlife.pipeline.journal import recording
from climlife.version import FORMAT_VERSION

Spec = TypeVar("Spec", bound=BaseModel)


def origins_of(name: str, used: Mapping[Any, list[dict[str, Any]]]) -> list[dict[str, Any]]:
    """`used` is `Cache.used`."""
    return [
        {"input": name, **credit._asdict(), "files": list({each["path"]: each for each in files}.values())}
        for credit, files in used.items()
    ]


def receipt_for(request: dict[str, Any], access: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """`access` holds the arguments of `Cache`."""
    # The clients are slow to import, and only a stage that fetches needs them.
    from climlife.sources.cache import Cache
    from climlife.sources.fetch import fetch

    cache = Cache(**access)
    with recording(lambda _: None) as journal:
        settings = json.loads(json.dumps(fetch(request, cache, folder), default=str))
    paths = [path for each in settings.values() for value in each.values() if isinstance(value, list) for path in value]
    return {
        "format_version": FORMAT_VERSION,
        "settings": settings,
        "origins": origins_of(request["input"], cache.used),
        "states": {path: _state(path) for path in paths},
        **asdict(journal),
    }


def _state(path: str) -> list[int] | None:
    return [Path(path).stat().st_size, Path(path).stat().st_mtime_ns] if Path(path).is_file() else None


def remove_if_outdated(path: Path) -> None:
    """A receipt whose files have left the cache, or changed in it, must be fetched again."""
    if path.exists() and any(_state(file) != state for file, state in read_json(path)["states"].items()):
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

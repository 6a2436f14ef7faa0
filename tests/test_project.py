"""The project as something to install and to build on."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib

import pandas as pd
import pytest
import yaml

import climlife as package
from climlife.pipeline import fingerprints
from climlife.study.load import load_study
from climlife.study.schema import Study
from tests.support import ROOT, climlife


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def checkout(tmp_path):
    ignored = shutil.ignore_patterns(".*", "results", "resources", "dist", "__pycache__")
    return shutil.copytree(ROOT, tmp_path / "checkout", ignore=ignored)


def test_environment_yml_is_in_step_with_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    conda = [
        each for each in yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"] if isinstance(each, str)
    ]
    assert sorted(conda) == sorted([*project["dependencies"], "pip", f"python{project['requires-python']}"])


def test_snakemake_lint_asks_only_for_conda_environments(tmp_path):
    command = [sys.executable, "-m", "snakemake", "--lint", "--directory", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert set(re.findall(r"^\s+\* (.*)", done.stdout + done.stderr, re.M)) == {
        "Specify a conda environment or container for each rule.:"
    }


def test_plain_snakemake_runs_the_example(checkout):
    run(sys.executable, "-m", "snakemake", cwd=checkout)
    assert "SYNTHETIC" in (checkout / "results/report.html").read_text()
    assert set(pd.read_csv(checkout / "results/epv.csv").city) == {"synthetic-city"}


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_installed_outside_the_checkout(checkout, tmp_path, origin):
    if origin == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, checkout)
        requirement = next(tmp_path.glob("*.whl"))
    else:
        git = "git", "-C", checkout, "-c", "user.name=test", "-c", "user.email=test@example.org"
        for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "test"]):
            run(*git, *step)
        requirement = f"git+{checkout.as_uri()}"
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "env")
    python, command = tmp_path / "env/bin/python", tmp_path / "env/bin/climlife"
    # The dependencies are borrowed, so that no index is contacted; the editable climlife is not among them.
    next(tmp_path.glob("env/lib/*/site-packages")).joinpath("borrowed.pth").write_text(sysconfig.get_path("purelib"))
    run(
        python,
        "-m",
        "pip",
        "install",
        "--no-index",
        "--no-deps",
        "--no-build-isolation",
        "--ignore-installed",
        requirement,
    )
    shutil.rmtree(checkout)
    assert run(python, "-c", "import climlife; print(climlife.__file__)", cwd=tmp_path).startswith(
        str(tmp_path / "env")
    )
    run(command, "init", "mine", cwd=tmp_path)
    assert "Kannisto" in run(command, "check", "mine/study.yaml", cwd=tmp_path)
    assert "RCP8.5" in run(command, "run", "mine/study.yaml", cwd=tmp_path)
    assert "SYNTHETIC" in (tmp_path / "results/report.html").read_text()


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "study.yaml").write_text("mine")
    assert "exists already" in climlife("init", tmp_path, ok=False).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_change_of_code_reaches_just_the_stages_that_use_it(checkout):
    def digests():
        code = "from climlife.pipeline.fingerprints import code_digest as d;"
        code += "print(*map(d, ['histograms', 'values', 'report']))"
        return run(sys.executable, "-c", code, env={**os.environ, "PYTHONPATH": str(checkout / "src")}).split()

    before = digests()
    for file in ("mortality/conversion.py", "report/templates/report.css"):
        with (checkout / "src/climlife" / file).open("a") as source:
            source.write("\n")
        after = digests()
        assert [old != new for old, new in zip(before, after, strict=True)] == [False, file.endswith(".py"), True]
        before = after


def test_imports_flow_one_way():
    allowed = {
        "climate": set(),
        "risk": {"climate"},
        "mortality": set(),
        "valuation": {"risk", "mortality"},
        "formats": set(),
    }
    for name, others in allowed.items():
        for path in (fingerprints.PACKAGE / name).glob("*.py"):
            assert set(re.findall(r"from climlife\.(\w+)\.", path.read_text())) <= {name, *others}, path


def test_public_names_are_documented():
    manual = (ROOT / "docs/python.md").read_text()
    assert [name for name in package.__all__ if name not in manual or not getattr(package, name).__doc__] == []


def test_the_manuals_python_example_runs(tmp_path):
    climlife("init", tmp_path)
    code = "\n".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S))
    assert "change_lower" in run(sys.executable, "-c", code, cwd=tmp_path)


def test_every_key_of_a_study_is_in_the_manual():
    manual = "".join(path.read_text() for path in (ROOT / "docs").glob("*.md"))
    keys = {
        key
        for model in [Study.model_json_schema(), *Study.model_json_schema()["$defs"].values()]
        for key in model["properties"]
    }
    assert [key for key in keys if not re.search(rf"`{key}`|\b{key}:", manual)] == []


def test_the_manuals_defaults_are_the_real_ones(tmp_path):
    (tmp_path / "short.yaml").write_text("cities: [Bucharest]")
    (tmp_path / "full.yaml").write_text(re.search(r"```yaml\n(.*?)```", (ROOT / "docs/study.md").read_text(), re.S)[1])
    assert load_study(tmp_path / "full.yaml").model_dump() == load_study(tmp_path / "short.yaml").model_dump()

from types import SimpleNamespace

import pytest
from hypothesis import settings

import climlife
from climlife.sources.synthetic import write_inputs
from tests.support import SHARED, file_inputs, require

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    require((SHARED / "data").is_dir(), "the real data and reference values (set CLIMLIFE_TEST_DATA)")
    return SHARED


@pytest.fixture(scope="session")
def tables(tmp_path_factory):
    """A folder with the six synthetic tables."""
    folder = tmp_path_factory.mktemp("synthetic")
    write_inputs(folder)
    return folder


@pytest.fixture(scope="session")
def city(tables):
    """The synthetic city, read through the public functions."""
    inputs = file_inputs(tables)
    observed = climlife.read_observed(inputs["observed"])
    projections = climlife.read_projections(inputs["projections"])
    return SimpleNamespace(
        observed=observed,
        projections=projections,
        curves=climlife.read_curves(inputs["curves"], observed),
        baseline=climlife.read_baseline(inputs["baseline"], population=inputs["population"]),
        histograms=climlife.temperature_histograms(observed, projections),
    )

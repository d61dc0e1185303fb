import pytest

import twinloop
from tests.product.helpers import QUICK


@pytest.fixture(scope="session")
def depot_run(tmp_path_factory):
    """A saved run that tests may read, but not change."""
    return twinloop.plan("depot", tmp_path_factory.mktemp("depot") / "run", **QUICK)

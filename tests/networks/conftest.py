import pytest

import pha


@pytest.fixture(scope="session")
def chiller(theories):
    return pha.load(theories / "chiller.bif")

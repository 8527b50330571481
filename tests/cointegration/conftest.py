import pytest

import varboot as vb


@pytest.fixture(scope="session")
def denmark(outside):
    return vb.read_table(outside("denmark.csv"))

import pytest
from cases import simulated, square_mesh

import geodelta as gd


@pytest.fixture(scope="session")
def precise():
    """A fit with so many tows that its linear approximations are close."""
    return gd.Model("poisson").fit(simulated("poisson", tows=500).survey, square_mesh())

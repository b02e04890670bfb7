import pytest

from tests.service.simulated_home import trained_model


@pytest.fixture(scope="session")
def berlin_model(tmp_path_factory):
    """Tests that use it are in the group "serve", so that it is trained once."""
    return trained_model(tmp_path_factory.mktemp("serve"), iterations=20, rows=10_000)

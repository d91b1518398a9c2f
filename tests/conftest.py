import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("support")

settings.register_profile(
    "seeded", derandomize=True, max_examples=60, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real corpora; tests that ask for it are skipped without one."""
    folder = os.environ.get("STATNLP_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("STATNLP_DATA names no folder")
    return Path(folder).resolve()

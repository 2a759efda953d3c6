import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder with the real data and the values computed in R."""
    folder = os.environ.get("DEPTHCP_REFERENCE_DIR")
    if not folder:
        pytest.skip("set DEPTHCP_REFERENCE_DIR to the folder that holds data/ and reference/")
    return Path(folder).resolve()

from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder of public data and cases that may lie beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "cases").is_dir():
        pytest.skip("needs the public data and cases in ../shared")
    return folder

"""Makes the Python client, and its fixture `canisle`, available to the end-to-end tests."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "scripts"))

from canisle_client import canisle  # noqa: E402, F401

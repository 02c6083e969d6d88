"""What the first release stored. See README.md."""

from pathlib import Path

VERSION_1 = Path(__file__).parent

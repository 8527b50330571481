"""The papers' tables and figures, beside ours."""

from pathlib import Path

PUBLISHED = Path(__file__).parent / "published"

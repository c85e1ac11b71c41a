import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
SYSTEMD = ROOT / "systemd"


def uncommented(text):
    """With every optional setting on. A remark has a space after its #, and a setting has none."""
    return re.sub(r"(?m)^( *)#(?=\w)", r"\1", text)

import io
import json
from contextlib import redirect_stdout

from gateway.cli import main


def printed(*args):
    """What `drivegate schema` prints, without the time that a new process takes."""
    with redirect_stdout(io.StringIO()) as output:
        assert main(["schema", *map(str, args)]) == 0
    return json.loads(output.getvalue())

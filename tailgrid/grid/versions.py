"""Tell whether a worker has the same tailgrid as the process that built the graph."""

import hashlib
import socket
from functools import cache
from pathlib import Path

from tailgrid import _version
from tailgrid._errors import TailgridError
from tailgrid.stats.calibrated.weights import weights_id


def installed_version() -> str:
    """Describe all that decides a result here: the release, its code and its weights."""
    return f"{_version.__version__} (code {_code_id()}, weights {weights_id()})"


def require_version(expected: str) -> None:
    """Raise unless this process has the tailgrid that `installed_version` described."""
    if (found := installed_version()) != expected:
        raise TailgridError(
            f"a worker on {socket.gethostname()} has tailgrid {found}, but the client has "
            f"{expected}; install the same version on all machines, and restart the workers"
        )


@cache
def _code_id() -> str:
    """Digest the code that tasks run. Two checkouts can differ and still have one number."""
    package, digest = Path(_version.__file__).parent, hashlib.sha256()
    for part in ("grid", "networks", "stats"):
        for path in sorted((package / part).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]

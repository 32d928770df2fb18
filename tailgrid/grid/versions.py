"""Check that a worker has the same tailgrid as the client."""

import socket

from tailgrid import _version
from tailgrid._errors import TailgridError
from tailgrid._loaded_code import code_id
from tailgrid.stats.calibrated.weights import weights_id


def installed_version() -> str:
    """Describe all that decides a result here: the release, its code and its weights."""
    return f"{_version.__version__} (code {code_id()}, weights {weights_id()})"


def require_version(expected: str) -> None:
    """Raise unless this process has the tailgrid that `installed_version` described."""
    if (found := installed_version()) != expected:
        raise TailgridError(
            f"a worker on {socket.gethostname()} has tailgrid {found}, but the client has "
            f"{expected}; install the same version on all machines, and restart the workers"
        )

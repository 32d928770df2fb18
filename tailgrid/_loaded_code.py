"""Know which code this process runs, even if the package is upgraded while it is imported.

`import tailgrid` digests every module on disk, before it loads any other. Many are loaded only on
first use, and one that has changed by then is refused. So the digests are those of the code that
runs, and a process never mixes two versions.
"""

import hashlib
import sys
from pathlib import Path
from types import ModuleType

from tailgrid._errors import TailgridError

_PACKAGE = Path(__file__).parent


def code_id() -> str:
    """Give a short digest of all the modules. Two checkouts can differ and have one number."""
    return hashlib.sha256(b"".join(_digests.values())).hexdigest()[:8]


def _digest(path: Path) -> bytes:
    """Digest a file, whichever line ends it has. A missing one gives no bytes."""
    if not path.is_file():
        return b""
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).digest()


class _RefuseChangedModules:
    """An entry of `sys.meta_path` that finds no module itself, and only checks tailgrid's."""

    def find_spec(self, name: str, path: object, target: ModuleType | None = None) -> None:
        package, *parts = name.split(".")
        if package != "tailgrid" or not parts:
            return
        stem = _PACKAGE.joinpath(*parts)
        for file in (stem.with_suffix(".py"), stem / "__init__.py"):
            if (found := _digest(file)) == _digests.get(file, b""):
                continue
            if target is None:
                raise TailgridError(
                    f"tailgrid was upgraded or edited after this process imported it ({file} has "
                    "changed); restart Python or the notebook, and any workers"
                )
            # A reload asks for the new code on purpose.
            _digests[file] = found


_digests = {path: _digest(path) for path in sorted(_PACKAGE.rglob("*.py"), key=Path.as_posix)}
sys.meta_path.insert(0, _RefuseChangedModules())

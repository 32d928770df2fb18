"""Know which code this process runs, even if the package is upgraded while it is imported.

`import tailgrid` digests every module and template on disk, before it loads any other. Many are
loaded only on first use, and one that has changed by then is refused. So the digests are those of
the code that runs, and a process never mixes two versions.
"""

import hashlib
import sys
from pathlib import Path
from types import ModuleType

from tailgrid._errors import TailgridError

_PACKAGE = Path(__file__).parent
_SUFFIXES = (".py", ".html", ".css", ".js")


def code_id() -> str:
    """Give a short digest of all the code. Two checkouts can differ and have one number."""
    return hashlib.sha256(b"".join(_digests.values())).hexdigest()[:8]


def require_unchanged(file: Path) -> None:
    """Raise if a file of the package has changed, come or gone since `import tailgrid`."""
    if _digest(file) != _digests.get(file, b""):
        raise TailgridError(
            f"tailgrid was upgraded or edited after this process imported it ({file} has "
            "changed); restart Python or the notebook, and any workers"
        )


def _digest(file: Path) -> bytes:
    """Digest a file, whichever line ends it has. A missing one gives no bytes."""
    if not file.is_file():
        return b""
    return hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).digest()


class _RefuseChangedModules:
    """An entry of `sys.meta_path` that finds no module itself, and only checks tailgrid's."""

    def find_spec(self, name: str, path: object, target: ModuleType | None = None) -> None:
        package, *parts = name.split(".")
        if package != "tailgrid" or not parts:
            return
        stem = _PACKAGE.joinpath(*parts)
        for file in (stem.with_suffix(".py"), stem / "__init__.py"):
            # A reload asks for the new code on purpose.
            if target is not None and file in _digests:
                _digests[file] = _digest(file)
            require_unchanged(file)


_digests = {
    file: _digest(file)
    for file in sorted(_PACKAGE.rglob("*"), key=Path.as_posix)
    if file.suffix in _SUFFIXES
}
sys.meta_path.insert(0, _RefuseChangedModules())

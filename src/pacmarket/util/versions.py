"""The versions that decide a result. With the same ones, the same input and seed give the same result."""

import hashlib
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

# No allocation passes through these, so they cannot change one.
_PRESENTATION = ("cli", "experiments", "report", "web")


@cache
def _versions() -> tuple[tuple[str, str], ...]:
    import pacmarket

    package = Path(pacmarket.__file__).parent
    digest = hashlib.sha256()
    for path in sorted(package.rglob("*.py")):
        if path.relative_to(package).parts[0] not in _PRESENTATION:
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return (
        ("pacmarket", pacmarket.__version__),
        ("source", digest.hexdigest()[:12]),
        *((name, metadata.version(name)) for name in ("numpy", "scipy", "ortools")),
        ("platform", f"{platform.system()} {platform.machine()}"),
    )


def versions() -> dict[str, str]:
    """Of pacmarket and its source, of the numerical packages, and of the platform, which rounds in its own way."""
    return dict(_versions())

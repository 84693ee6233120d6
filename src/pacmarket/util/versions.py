"""The versions that decide a result. With the same versions, the same input and seed give the same result.

An outcome records them. When `check` runs the mechanism again and gets another result, they tell it whether the
outcome was forged or was merely made by other code.
"""

import hashlib
import platform
import re
from collections.abc import Collection, Mapping
from functools import cache
from importlib import metadata
from pathlib import Path

import pacmarket

# A version's first two numbers.
Release = tuple[int, int]
# It recorded no versions.
FIRST_RELEASE_OF_ALLOCATE = (0, 2)
# No allocation passes through these folders, so a change in them cannot change one.
FOLDERS_WITHOUT_EFFECT = ("cli", "experiments", "report", "web")
# Enough hexadecimal digits that two different sources never agree by chance.
_DIGEST_LENGTH = 12


def release_in(recorded: Mapping[str, str]) -> Release:
    """Return the release that an outcome of `allocate` says that it was made by, given its `versions`."""
    if "pacmarket" not in recorded:
        return FIRST_RELEASE_OF_ALLOCATE
    match = re.match(r"(\d{1,4})\.(\d{1,4})", recorded["pacmarket"])
    return (int(match[1]), int(match[2])) if match else this_release()


def this_release() -> Release:
    """Return the release that is running."""
    major, minor = map(int, pacmarket.__version__.split(".")[:2])
    return major, minor


def source_digest(skipped_folders: Collection[str]) -> str:
    """Return the SHA-256 of the package's Python files, without those in some of its top-level folders."""
    package = Path(pacmarket.__file__).parent
    digest = hashlib.sha256()
    for path in sorted(package.rglob("*.py")):
        if path.relative_to(package).parts[0] not in skipped_folders:
            # Git may check the files out with Windows line ends, which must not change the digest.
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def versions() -> dict[str, str]:
    """Return the versions of pacmarket, its source and the numerical packages, and the platform's name."""
    return dict(_find_versions())


@cache
def _find_versions() -> dict[str, str]:
    return {
        "pacmarket": pacmarket.__version__,
        "source": source_digest(FOLDERS_WITHOUT_EFFECT)[:_DIGEST_LENGTH],
        "numpy": metadata.version("numpy"),
        "scipy": metadata.version("scipy"),
        "ortools": metadata.version("ortools"),
        # Platforms round floating-point numbers differently.
        "platform": f"{platform.system()} {platform.machine()}",
    }

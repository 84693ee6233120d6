"""Divide indivisible goods by token prices, from ratings, rankings or samples, with a checked guarantee.

`_public` lists the public names. docs/explanation/architecture.md says what each folder is for, and where to start
reading.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.4.0"

if TYPE_CHECKING:
    from pacmarket._public import *  # noqa: F403
else:
    # The library is loaded on first use, so that `pacmarket --help` needs no numerical package.

    def __getattr__(name: str) -> object:
        if name == "__all__" or not name.startswith("_"):
            public = import_module("pacmarket._public")
            if name == "__all__" or name in public.__all__:
                return getattr(public, name)
        raise AttributeError(f"module 'pacmarket' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*import_module("pacmarket._public").__all__, "__version__"]

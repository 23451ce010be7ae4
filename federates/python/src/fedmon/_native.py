"""The engine is in the whole package, and not in the client that installs without Rust."""

import importlib.util

from ._errors import NoEngineError


def require_engine() -> None:
    if importlib.util.find_spec("._engine", __package__) is None:
        raise NoEngineError(
            "only fedmon's client is installed; for the engine, install a wheel, or the root of the repository"
        )

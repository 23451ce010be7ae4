"""The `fedmon` command."""

import os
import signal
import sys

from ._errors import NoEngineError
from ._native import require_engine

# Unlike `-m`, this takes no modules from the folder in which it is started.
_AGAIN = "import sys; sys.path = [entry for entry in sys.path if entry]; from fedmon.__main__ import main; main()"


def main() -> None:
    try:
        require_engine()
    except NoEngineError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    from . import _engine

    # The command answers Ctrl-C itself.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # The command asks Python where the HELICS library is, and that must be this one, activated or not.
    folder, path = os.path.dirname(sys.executable), os.environ.get("PATH", os.defpath)
    if folder not in path.split(os.pathsep):
        os.environ["PATH"] = folder + os.pathsep + path
    sys.exit(_engine.command([sys.executable, "-c", _AGAIN], sys.argv[1:]))


if __name__ == "__main__":
    main()

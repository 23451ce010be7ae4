"""Takes numpy's scalars without depending on numpy."""

import sys


def plain(value: object) -> object:
    """The built-in equivalent of a numpy truth value or number. Anything else comes back as it is."""
    numpy = sys.modules.get("numpy")
    if numpy is None or not isinstance(value, numpy.generic):
        return value
    # By kind, since numpy counts a timedelta64 as an integer, in whatever unit it has.
    kind = value.dtype.kind
    if kind == "f":
        # As it prints: widening a float32 would turn 0.1 into 0.10000000149.
        return float(numpy.format_float_scientific(value, unique=True))
    return value.item() if kind in "biu" else value

"""A federate that only reports.

fedmon observe radar.tl --expect Radar &
python radar.py 127.0.0.1:7411
"""

import sys

import fedmon

with fedmon.Federate(sys.argv[1], "Radar") as radar:
    radar.set(0, "status", "SCANNING")
    for target, seen in enumerate([12.5, 40, 71.25]):
        # An event and a variable that change together belong in one record.
        radar.send(fedmon.Record(seen).emit("detect", id=target).set("status", "TRACKING"))
        radar.emit(seen + 1.5, "track", id=target, range_km=80 - 20 * target)
        radar.set(seen + 2, "status", "SCANNING")

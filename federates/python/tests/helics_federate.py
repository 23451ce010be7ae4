"""A HELICS federate that knows nothing of fedmon. It takes a step for each line of its input."""

import sys

import helics as h

name, broker, *options = sys.argv[1:]
info = h.helicsCreateFederateInfo()
h.helicsFederateInfoLoadFromString(info, f"--coretype=zmq --broker_address=tcp://{broker} --period=1")
h.helicsFederateInfoSetFlagOption(info, h.HELICS_FLAG_UNINTERRUPTIBLE, True)
federate = h.helicsCreateValueFederate(name, info)
if name == "Grid":
    voltage = h.helicsFederateRegisterPublication(federate, "voltage", h.HELICS_DATA_TYPE_DOUBLE, "V")
    phases = h.helicsFederateRegisterPublication(federate, "phases", h.HELICS_DATA_TYPE_VECTOR, "")
else:
    mode = h.helicsFederateRegisterPublication(federate, "mode", h.HELICS_DATA_TYPE_STRING, "")
    seen = h.helicsFederateRegisterSubscription(federate, "Grid/voltage", "V")
h.helicsFederateEnterExecutingMode(federate)

for time, _ in enumerate(sys.stdin, start=1):
    granted = h.helicsFederateRequestTime(federate, time)
    if "--silent-after-2" in options and time > 2:
        pass
    elif name == "Grid":
        h.helicsPublicationPublishDouble(voltage, 180.5 if time in (2, 7, 50) else 230.0 + time)
        h.helicsPublicationPublishVector(phases, [time, 0.5])
    else:
        h.helicsPublicationPublishString(mode, "SHED" if h.helicsInputGetDouble(seen) < 200 else "FULL")
    print(granted, flush=True)
h.helicsFederateDisconnect(federate)
h.helicsCloseLibrary()

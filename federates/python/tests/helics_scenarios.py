"""HELICS federates that know nothing of fedmon. Usage: helics_scenarios.py FUNCTION HOST:PORT"""

import math
import sys

import helics as h


def create(name, options="--period=1 --flags=uninterruptible"):
    info = h.helicsCreateFederateInfo()
    h.helicsFederateInfoLoadFromString(info, f"--coretype=zmq --broker_address=tcp://{sys.argv[2]} {options}")
    return h.helicsCreateCombinationFederate(name, info)


def publication(federate, key, kind="double", units=""):
    return h.helicsFederateRegisterGlobalTypePublication(federate, key, kind, units)


def steps(federate):
    """Asks for the time on each line of the input, and prints the grant when its step is done."""
    h.helicsFederateEnterExecutingMode(federate)
    for line in sys.stdin:
        granted = h.helicsFederateRequestTime(federate, float(line))
        yield granted
        print(granted, flush=True)


def grid(silent_after=math.inf):
    federate = create("Grid")
    voltage, phases = publication(federate, "Grid/voltage", units="V"), publication(federate, "Grid/phases", "vector")
    for time in steps(federate):
        if time <= silent_after:
            h.helicsPublicationPublishDouble(voltage, 180.5 if time in (2, 7, 50) else 230.0 + time)
            h.helicsPublicationPublishVector(phases, [time, 0.5])
    return federate


def silent_grid():
    return grid(silent_after=2)


def load():
    federate = create("Load")
    mode = publication(federate, "Load/mode", "string")
    seen = h.helicsFederateRegisterSubscription(federate, "Grid/voltage", "V")
    for _ in steps(federate):
        h.helicsPublicationPublishString(mode, "SHED" if h.helicsInputGetDouble(seen) < 200 else "FULL")
    return federate


def newcomer(options=""):
    federate = create("New", f"--period=1 {options}")
    level = publication(federate, "New/level")
    h.helicsFederateEnterInitializingMode(federate)
    print("initialized", flush=True)
    for time in steps(federate):
        h.helicsPublicationPublishDouble(level, time)
    return federate


def returning():
    return newcomer("--reentrant")


def counter():
    """Publishes -1 in initialization and then each time from 0 to 300, as fast as it can. It is silent until 400."""
    federate = create("Counter", "")
    count, half = publication(federate, "count"), publication(federate, "half")
    h.helicsFederateEnterInitializingMode(federate)
    h.helicsPublicationPublishDouble(count, -1)
    h.helicsFederateEnterExecutingMode(federate)
    for time in range(301):
        h.helicsPublicationPublishDouble(count, time)
        h.helicsFederateRequestTime(federate, time + 0.5)
        h.helicsPublicationPublishDouble(half, time + 0.5)
        h.helicsFederateRequestTime(federate, time + 1)
    h.helicsFederateRequestTime(federate, 400)
    return federate


def solver():
    """At each time, its residual falls to 0 over four iterations."""
    federate = create("Solver", "--period=1")
    residual = publication(federate, "residual")
    h.helicsFederateEnterExecutingMode(federate)
    for time in range(1, 21):
        h.helicsFederateRequestTime(federate, time)
        for value in (8, 4, 2, 0):
            h.helicsPublicationPublishDouble(residual, value)
            granted, _ = h.helicsFederateRequestTimeIterative(
                federate, time, h.HELICS_ITERATION_REQUEST_FORCE_ITERATION
            )
            assert granted == time
    return federate


def partner(name, other):
    """At each time, two of these halve each other's number until it is 0, which takes seven iterations."""
    federate = create(name)
    own, theirs = publication(federate, name), h.helicsFederateRegisterSubscription(federate, other, "")
    h.helicsFederateEnterExecutingMode(federate)
    for time in range(1, 101):
        h.helicsPublicationPublishDouble(own, 64)
        while iterates(federate, time):
            if h.helicsInputIsUpdated(theirs) and (number := h.helicsInputGetDouble(theirs)) > 0:
                h.helicsPublicationPublishDouble(own, number // 2)
    return federate


def iterates(federate, time):
    _, result = h.helicsFederateRequestTimeIterative(federate, time, h.HELICS_ITERATION_REQUEST_ITERATE_IF_NEEDED)
    return result == h.HELICS_ITERATION_RESULT_ITERATING


def left():
    return partner("left", "right")


def right():
    return partner("right", "left")


def negotiator():
    """Declares its publication only after an iteration before initialization."""
    federate = create("Negotiator")
    h.helicsFederateEnterInitializingModeIterative(federate)
    agreed = publication(federate, "agreed")
    h.helicsFederateEnterExecutingMode(federate)
    h.helicsPublicationPublishDouble(agreed, 1)
    return federate


def aliased():
    federate = create("Aliased")
    level = publication(federate, "Aliased/level", units="V")
    h.helicsFederateAddAlias(federate, "Aliased/level", "volts")
    h.helicsFederateEnterExecutingMode(federate)
    h.helicsPublicationPublishDouble(level, 500)
    return federate


def reshaped():
    federate = create("Reshaped")
    state = publication(federate, "state", "string")
    h.helicsFederateEnterExecutingMode(federate)
    for time, text in enumerate(['{"fault": null}', '{"fault": {"amps": 500}}', '{"fault": "none"}'], 1):
        h.helicsFederateRequestTime(federate, time)
        h.helicsPublicationPublishString(state, text)
    return federate


def afterthought():
    """Declares a publication while it runs, and publishes at once."""
    federate = create("Afterthought")
    publication(federate, "early")
    for time in steps(federate):
        if time == 2:
            h.helicsPublicationPublishDouble(publication(federate, "alarm"), 1000)
    return federate


def namesakes():
    federate = create("Namesakes")
    values = {"G/bus": 1, "G/bus/volts": 2, "dup/x": 3, "dup.x": 4}
    publications = {key: publication(federate, key) for key in values}
    h.helicsFederateEnterExecutingMode(federate)
    for key, value in values.items():
        h.helicsPublicationPublishDouble(publications[key], value)
    return federate


def publish_complex_vector(publication, parts):
    """The Python package's own function gives twice the length, and so publishes what lies past the array."""
    h.lib.helicsPublicationPublishComplexVector(publication.handle, parts, len(parts) // 2, h.ffi.NULL)


def types():
    federate = create("Types")
    values = [
        ("phasors", "complex_vector", publish_complex_vector, [1, 2, 3, -4]),
        ("real", "complex", h.helicsPublicationPublishComplex, 3 + 0j),
        ("point", "named_point", h.helicsPublicationPublishNamedPoint, "tap", 2.5),
        ("limits", "vector", h.helicsPublicationPublishVector, [math.inf, -math.inf, math.nan]),
        ("tiny", "any", h.helicsPublicationPublishDouble, 1.234e-7),
        ("big", "int64", h.helicsPublicationPublishInteger, 2**53 + 1),
        ("closed", "bool", h.helicsPublicationPublishBoolean, True),
        ("delay", "time", h.helicsPublicationPublishTime, 1.5),
        ("label", "string", h.helicsPublicationPublishString, "007"),
        ("state", "string", h.helicsPublicationPublishString, '{"bus": {"kv": 11}}'),
        ("wrapped", "json", h.helicsPublicationPublishDouble, 0.25),
        ("blob", "raw", h.helicsPublicationPublishBytes, b"\xb0\x00\xff"),
    ]
    publications = {key: publication(federate, key, kind, "kV" if key == "real" else "") for key, kind, *_ in values}
    h.helicsFederateEnterExecutingMode(federate)
    for key, _, publish, *value in values:
        publish(publications[key], *value)
    h.helicsFederateRequestTime(federate, 1)
    h.helicsPublicationPublishVector(publications["limits"], [5])
    return federate


def client():
    """Sends a request at each time. A filter delays it by 2."""
    federate = create("Client")
    port = h.helicsFederateRegisterGlobalEndpoint(federate, "Client/port", "")
    delay = h.helicsFederateRegisterFilter(federate, h.HELICS_FILTER_TYPE_DELAY, "delay")
    h.helicsFilterAddSourceTarget(delay, "Client/port")
    h.helicsFilterSet(delay, "delay", 2)
    for time in steps(federate):
        if time <= 3:
            h.helicsEndpointSendBytesTo(port, b'{"id": %d}' % time, "Server/port")
    return federate


def server():
    """Answers each request with its id. It fails if one comes at another time than the filter gives it."""
    federate = create("Server")
    port = h.helicsFederateRegisterGlobalEndpoint(federate, "Server/port", "")
    answered = []
    for time in steps(federate):
        while h.helicsEndpointHasMessage(port):
            request = h.helicsEndpointGetMessage(port)
            answered.append((request.time, time))
            h.helicsEndpointSendBytesTo(port, b"%d" % (request.time - 2), "Client/port")
    assert answered == [(3, 4), (4, 5), (5, 6)], answered
    return federate


def crash():
    sys.exit(3)


h.helicsFederateDisconnect(globals()[sys.argv[1]]())
h.helicsCloseLibrary()

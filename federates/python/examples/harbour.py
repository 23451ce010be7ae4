"""A SimPy model of ships that queue for a berth. The lines marked `added` are all that it takes to watch it.

With one berth in place of two, ships wait too long, and the observer says which.

    fedmon observe harbour.tl --time-unit 1h --expect Harbour &
    python harbour.py 127.0.0.1:7411 2
"""

import random
import sys
from collections.abc import Generator

import simpy

import fedmon  # added


def ship(env: simpy.Environment, berths: simpy.Resource, number: int) -> Generator[simpy.Event, None, None]:
    monitor.emit(env.now, "arrive", ship=number)  # added
    with berths.request() as turn:
        yield turn
        monitor.emit(env.now, "dock", ship=number)  # added
        yield env.timeout(random.uniform(4, 9))
        monitor.emit(env.now, "leave", ship=number)  # added


def traffic(env: simpy.Environment, berths: simpy.Resource) -> Generator[simpy.Event, None, None]:
    for number in range(30):
        env.process(ship(env, berths, number))
        yield env.timeout(random.uniform(2, 7))


random.seed(1)
env = simpy.Environment()
env.process(traffic(env, simpy.Resource(env, capacity=int(sys.argv[2]))))
monitor = fedmon.Federate(sys.argv[1], "Harbour")  # added
env.run()
monitor.resign()  # added
print(f"The last ship left after {env.now:.1f} hours.")

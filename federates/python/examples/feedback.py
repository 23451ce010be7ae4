"""Two federates that subscribe to each other and ask for time, in a loop with no delay.

The tank reports its level, the valve answers in the same step, and the tank obeys before any time has passed.

    fedmon observe feedback.tl --expect Tank,Valve &
    python feedback.py 127.0.0.1:7411 Valve &
    python feedback.py 127.0.0.1:7411 Tank
"""

import sys

from fedmon import Cause, Federate, Record


def tank(address: str) -> None:
    with Federate(address, "Tank", subscribe="Valve.command", peers="Valve") as tank:
        level, filling, due = 50, True, 0
        while (grant := tank.advance(due if due <= 20 else None)).cause is not Cause.END:
            for command in grant.events:
                filling = command.fields["open"] is True
                tank.set(grant.stamp, "filling", filling)
                print(f"{grant.stamp}: {'filling' if filling else 'draining'} from {level}")
            if grant.cause is Cause.DUE:
                level += 10 if filling else -15
                tank.send(Record(grant.stamp).set("level", level).emit("reading", level))
                due += 1


def valve(address: str) -> None:
    with Federate(address, "Valve", subscribe="Tank.reading", peers="Tank") as valve:
        # It has no times of its own, so it only waits for events.
        while (grant := valve.advance()).cause is not Cause.END:
            for reading in grant.events:
                (level,) = reading.data
                if isinstance(level, int) and not 30 < level < 80:
                    valve.emit(grant.stamp, "command", open=level <= 30)


if __name__ == "__main__":
    {"Tank": tank, "Valve": valve}[sys.argv[2]](sys.argv[1])

assert short_wait "A ship gets a berth within 6 hours":
    forall s: always (Harbour.arrive(ship: s) -> eventually[0, 6h] Harbour.dock(ship: s))

assert turnaround "A ship leaves its berth within 10 hours":
    forall s: always (Harbour.dock(ship: s) -> eventually[0, 10h] Harbour.leave(ship: s))

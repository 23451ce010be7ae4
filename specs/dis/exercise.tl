import "dis.tl"

assert apart "Aircraft stay 150 m apart":
    forall a, b in Entity: always (a != b and a.domain == "Air" and b.domain == "Air" -> distance(a, b) >= 150)

assert no_fratricide "Nobody fires at their own side":
    forall a, b in Entity: never (Fire(shooter: a, target: b) and a.force == b.force)

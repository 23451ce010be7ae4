# fedmon observe air.tl --hla ADDR --federation Air --fom air.xml

assert high_enough "Every aircraft cruises at 300 m or more":
    forall a, h: always (Aircraft(object: a, Phase: CRUISING, Position.Altitude: h) -> h >= 300)
assert cleared "No aircraft lands without a clearance":
    forall a: always (Aircraft(object: a, Phase: LANDING) -> once Clearance(Aircraft: a))
assert in_range "One aircraft, by its name":
    never Heron.Position.Range > 90000

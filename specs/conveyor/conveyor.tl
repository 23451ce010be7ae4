# They use only the control model's names, so they judge it with any plant.
def jam = first.counter.alert(text: "Jam") or second.counter.alert(text: "Jam")
def stray = first.counter.alert(text: "Unexpected box") or second.counter.alert(text: "Unexpected box")

assert starts "A box at the entry has the first belt running within half a second":
    always (entry1(on: true) -> eventually[0, 500ms] (first.drive.passed or first.counter.jammed))
assert delivered "A box that enters is followed by one at the end within 8 s":
    always (entry1(on: true) -> eventually[0, 8s] exit2(on: true))
assert stops "An empty belt stops within half a second":
    always (second.counter.boxes == 0 -> eventually[0, 500ms] (not second.drive.passed or second.counter.boxes > 0))
assert gentle "Unless an operator steps in, the first motor runs for at least 200 ms":
    always (motor1(on: true) and not override.active and not override.resume
        -> always[0, 200ms] (motor1(on: false) -> override.active or override.resume))
assert no_jam "No belt jams": never jam
assert no_stray "No box leaves a belt that it did not enter": never stray

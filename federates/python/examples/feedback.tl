assert same_step "The valve answers a high reading in its own step":
    always (Tank.reading and Tank.level >= 80 -> Valve.command(open: false))

assert no_delay "The tank obeys before any time passes":
    always (Valve.command(open: true) -> eventually[0, 0] Tank.filling)

assert in_range "The tank neither runs dry nor spills":
    never (Tank.level <= 0 or Tank.level >= 100)

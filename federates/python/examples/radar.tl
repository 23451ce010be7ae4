assert tracked "A target is tracked within 2 s of its detection":
    forall i: always (Radar.detect(id: i) -> eventually[0, 2] Radar.track(id: i))

assert no_ghosts "Only detected targets are tracked":
    forall i: always (Radar.track(id: i) -> once Radar.detect(id: i))

assert resumes "The radar goes back to scanning":
    always (Radar.status == TRACKING -> eventually[0, 5] Radar.status == SCANNING)

//! `.tl` text is parsed, printed, and judged on a few steps.
#![no_main]

use fedmon_acceptor::{Field, Monitor, Spec, Stamp, Step};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let spec = match Spec::parse(text) {
        Ok(spec) => spec,
        Err(error) => return drop(error.to_string()),
    };
    spec.assertions().iter().for_each(|assertion| drop((assertion.formula(), assertion.english())));
    let (mut monitor, names): (_, Vec<_>) = (Monitor::new(&spec), spec.mentioned().collect());
    for time in 0..4i64 {
        let mut step = Step::new(Stamp::new((3 * time).into(), 0));
        for (name, number) in names.iter().map(|name| spec.names().intern(name)).zip(time..) {
            match number % 3 {
                0 => step.emit(name, [Field { name: None, value: Some(time.into()) }]),
                value => step.set(name, Some((value - 1).into())),
            }
        }
        monitor.step(&step).expect("time goes on");
    }
    monitor.outcome();
});

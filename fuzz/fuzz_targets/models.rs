//! `.devs` text is parsed, built, and run for a few steps.
#![no_main]

use fedmon_devs::{Model, Run, RunOptions};

libfuzzer_sys::fuzz_target!(|text: &str| {
    match Model::parse(text) {
        Ok(model) => {
            let mut run = Run::new(&model, &RunOptions::default(), Some(&model.names()));
            (0..8).all(|_| matches!(run.step(), Ok(Some(_))));
        }
        Err(error) => drop(error.to_string()),
    }
});

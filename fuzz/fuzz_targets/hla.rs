//! The text before the first zero byte is an object model, and what follows is decoded as each of its datatypes.
#![no_main]

use fedmon_observer::fom::Fom;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut parts = bytes.splitn(2, |&byte| byte == 0);
    let (text, value) = (String::from_utf8_lossy(parts.next().unwrap_or_default()), parts.next().unwrap_or_default());
    if let Ok(fom) = Fom::load([("fom.xml", &*text)]) {
        fom.datatypes().for_each(|datatype| drop(fom.decode(datatype, value)));
    }
});

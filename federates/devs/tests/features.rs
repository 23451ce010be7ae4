//! A network map can use just the transports that are built.

use fedmon_acceptor::{Source, Time};
use fedmon_devs::Model;

#[test]
fn a_device_is_refused_if_its_transport_is_not_built() {
    let transports = [
        ("grpc", cfg!(feature = "grpc"), "listen = '127.0.0.1:0'"),
        ("mqtt", cfg!(feature = "mqtt"), "broker = '127.0.0.1:0'"),
    ];
    for (feature, is_built, address) in transports {
        let model = Model::parse("atomic Lamp { in press }").unwrap();
        let map = Source::new("map.toml", format!("[{feature}.wall]\n{address}\n[sensors]\npress = 'wall:press'"));
        match model.bind(&map, Time::ONE, &mut |_, _| Ok(None)) {
            Ok((_, devices)) => {
                assert!(is_built, "{feature} was accepted");
                assert_eq!(devices[0].sensors, [("press".into(), "press".into())]);
            }
            Err(error) => {
                assert!(!is_built, "{error}");
                let fault = &error.diagnostics[0];
                assert!(fault.message.ends_with("which this build does not have"), "{error}");
                assert_eq!(fault.help, Some(format!("turn on the feature `{feature}` of fedmon-devs")));
            }
        }
    }
}

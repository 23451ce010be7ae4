//! The rate of PDUs that `observe` keeps up with, by unicast on loopback: `cargo bench --bench dis`.
//!
//! Ten thousand entities are judged by `dis.tl` and a separation rule. A queue takes up bursts, so a rate is held only
//! if nothing is lost and the observer also ends on time.

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/cli/pdus.rs"]
mod pdus;

use std::io::{BufRead, BufReader};
use std::net::UdpSocket;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const ENTITIES: u16 = 10_000;
const SECONDS: u64 = 5;
const SPEC: &str = "import \"dis.tl\"\nassert apart: forall a, b in Entity: always (a != b -> distance(a, b) >= 500)";

fn main() {
    let folder = tempfile::tempdir().expect("there is a temporary folder");
    std::fs::write(folder.path().join("spec.tl"), SPEC).expect("the disk has room");
    let pdu = |number: u16| {
        let mut state = pdus::State::of(number + 1);
        state.position = [state.position[0], 2_000.0 * f64::from(number % 100), 2_000.0 * f64::from(number / 100)];
        state.pdu()
    };
    let all: Vec<_> = (0..ENTITIES).map(pdu).collect();

    for rate in [25_000, 50_000, 75_000, 100_000, 150_000] {
        let mut command = Command::new(env!("CARGO_BIN_EXE_fedmon"));
        command.args([
            "observe",
            "spec.tl",
            "--dis",
            "127.0.0.1:0",
            "--json",
            "-",
            "--for",
            &(SECONDS + 1).to_string(),
        ]);
        let observer = command.current_dir(&folder).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
        let mut observer = observer.expect("it was built");
        let mut lines = BufReader::new(observer.stderr.take().expect("it is piped")).lines().map_while(Result::ok);
        let address = lines.find_map(|line| Some(line.strip_prefix("listening on ")?.to_owned())).expect("it listens");
        std::thread::spawn(|| lines.count());

        let (socket, start) = (UdpSocket::bind("127.0.0.1:0").expect("a port is free"), Instant::now());
        socket.connect(address).expect("it is an address");
        let mut pdus = all.iter().cycle();
        for millisecond in 0..1_000 * SECONDS {
            std::thread::sleep(Duration::from_millis(millisecond).saturating_sub(start.elapsed()));
            pdus.by_ref().take(rate / 1_000).for_each(|pdu| drop(socket.send(pdu)));
        }
        let sending = start.elapsed().as_secs_f64();
        let output = observer.wait_with_output().expect("it is a child").stdout;
        let result: serde_json::Value = serde_json::from_slice(&output).expect("it writes JSON");
        println!(
            "{rate:>7} a second: {} of {} judged; sent in {sending:.1} s, and the observer ended after {:.1} s of {}",
            result["steps"],
            rate as u64 * SECONDS,
            start.elapsed().as_secs_f64(),
            SECONDS + 1
        );
    }
}

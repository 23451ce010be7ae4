//! From the deciding record to the verdict, beside a bare tonic echo: `cargo bench --bench latency`.
//!
//! Each millisecond, 100 records go to a server in another process. The last of them is a violation,
//! and the wait for its report is timed. The echo answers that batch with one small message.

use std::io::{BufRead, BufReader};
use std::pin::Pin;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use fedmon_proto::v1::observer_client::ObserverClient;
use fedmon_proto::v1::observer_server::{Observer, ObserverServer};
use fedmon_proto::v1::{self as proto, FederateMessage, ObserverMessage, datum, federate_message, observer_message};
use tokio_stream::wrappers::ReceiverStream;
use tokio_stream::{Stream, StreamExt};
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;
use tonic::{Request, Response, Status, Streaming};

const BATCHES: i64 = 3_000;
const RECORDS: i64 = 100;
const ROUNDS: usize = 5;

struct Echo;

#[tonic::async_trait]
impl Observer for Echo {
    type FederateStream = Pin<Box<dyn Stream<Item = Result<ObserverMessage, Status>> + Send>>;

    async fn federate(
        &self,
        request: Request<Streaming<FederateMessage>>,
    ) -> Result<Response<Self::FederateStream>, Status> {
        let answer = |message: Result<FederateMessage, Status>| {
            let is_batch = matches!(message.ok()?.kind, Some(federate_message::Kind::Batch(_)));
            is_batch.then(|| Ok(ObserverMessage { kind: Some(observer_message::Kind::Violation(Default::default())) }))
        };
        Ok(Response::new(Box::pin(request.into_inner().filter_map(answer))))
    }
}

fn batch(number: i64) -> proto::Batch {
    let record = |at| proto::Record {
        time: Some(proto::Decimal { whole: number * RECORDS + at, ..Default::default() }),
        variables: vec![proto::Datum { name: 1, value: Some(datum::Value::Boolean(at + 1 < RECORDS)) }],
        ..Default::default()
    };
    let names = (number == 0).then(|| proto::Name { id: 1, text: "p".into() }).into_iter().collect();
    proto::Batch { names, records: (0..RECORDS).map(record).collect(), ..Default::default() }
}

/// The 99th percentile, in microseconds.
async fn measure(server: &mut Command) -> Result<f64, Box<dyn std::error::Error>> {
    let mut server = server.stdout(Stdio::null()).stderr(Stdio::piped()).spawn()?;
    let mut lines = BufReader::new(server.stderr.take().ok_or("no output")?).lines();
    let address = lines.next().ok_or("no address")??.replace("listening on ", "http://");
    std::thread::spawn(move || lines.for_each(drop));

    let (sender, outgoing) = tokio::sync::mpsc::channel(4);
    let send = |kind| sender.send(FederateMessage { kind: Some(kind) });
    send(federate_message::Kind::Join(proto::Join { name: "A".into(), verdicts: true, ..Default::default() })).await?;
    let mut replies =
        ObserverClient::connect(address).await?.federate(ReceiverStream::new(outgoing)).await?.into_inner();
    let (mut waits, mut ticks) = (Vec::new(), tokio::time::interval(Duration::from_millis(1)));
    for batch in (0..BATCHES).map(batch) {
        ticks.tick().await;
        let start = Instant::now();
        send(federate_message::Kind::Batch(batch)).await?;
        while !matches!(
            replies.message().await?.ok_or("it has ended")?.kind,
            Some(observer_message::Kind::Violation(_))
        ) {}
        waits.push(start.elapsed());
    }
    server.kill()?;
    server.wait()?;
    waits.sort();
    Ok(waits[waits.len() * 99 / 100].as_secs_f64() * 1e6)
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    if std::env::args().any(|argument| argument == "echo") {
        let incoming = TcpIncoming::bind("127.0.0.1:0".parse()?)?.with_nodelay(Some(true));
        eprintln!("listening on {}", incoming.local_addr()?);
        return Ok(Server::builder().add_service(ObserverServer::new(Echo)).serve_with_incoming(incoming).await?);
    }
    let spec = tempfile::NamedTempFile::new()?;
    std::fs::write(&spec, "assert it: always p")?;
    let (mut echo, mut observer) = (Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        echo.push(measure(Command::new(std::env::current_exe()?).arg("echo")).await?);
        observer.push(
            measure(Command::new(env!("CARGO_BIN_EXE_fedmon")).args(["observe", "--listen", "0"]).arg(spec.path()))
                .await?,
        );
    }
    let [echo, observer] = [echo, observer].map(|mut rounds| {
        rounds.sort_by(f64::total_cmp);
        rounds[ROUNDS / 2]
    });
    println!("99th percentile: echo {echo:.0} µs, observer {observer:.0} µs, ratio {:.2}", observer / echo);
    Ok(())
}

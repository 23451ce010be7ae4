//! The protocol as a client in another language meets it.

use fedmon_proto::v1::federate_message::Kind;
use fedmon_proto::v1::observer_client::ObserverClient;
use fedmon_proto::v1::{Batch, Decimal, Event, FederateMessage, Join, Name, Record, Resign, observer_message};
use tonic::transport::Channel;
use tonic::{Code, Status};
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::{HealthCheckRequest, health_client::HealthClient};
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::{ServerReflectionRequest, server_reflection_request::MessageRequest};

use crate::support::Folder;

async fn connect(address: &str) -> Channel {
    Channel::from_shared(format!("http://{address}")).unwrap().connect().await.unwrap()
}

/// Sends everything without waiting for a reply, and gives the last reply.
async fn converse(address: &str, messages: Vec<Kind>) -> Result<observer_message::Kind, Status> {
    let messages = tokio_stream::iter(messages.into_iter().map(|kind| FederateMessage { kind: Some(kind) }));
    let mut replies = ObserverClient::new(connect(address).await).federate(messages).await?.into_inner();
    let mut last = None;
    while let Some(reply) = replies.message().await? {
        last = reply.kind;
    }
    Ok(last.unwrap())
}

fn join() -> Kind {
    Kind::Join(Join { name: "A".into(), ..Default::default() })
}

fn batch(times: &[i64]) -> Batch {
    let record = |&whole| Record {
        time: Some(Decimal { whole, ..Default::default() }),
        events: vec![Event { name: 1, ..Default::default() }],
        ..Default::default()
    };
    Batch {
        names: vec![Name { id: 1, text: "tick".into() }],
        records: times.iter().map(record).collect(),
        ..Default::default()
    }
}

#[tokio::test]
async fn records_without_an_index_are_steps_of_their_own() {
    let (observer, address) = Folder::with(&[("spec.tl", "assert a: always tick")]).observe("--expect A");
    let second = Batch { first_record: Some(2), ..batch(&[3]) };
    let last = converse(
        &address,
        vec![join(), Kind::Batch(batch(&[3, 3])), Kind::Batch(second), Kind::Resign(Resign::default())],
    )
    .await;
    assert!(matches!(last, Ok(observer_message::Kind::Resigned(resigned)) if resigned.records == 3));
    let done = observer.finish();
    assert!(done.status == 0 && done.json()["steps"] == 3, "{done:?}");
}

#[tokio::test]
async fn each_fault_ends_the_call_with_its_cause() {
    let (_observer, address) = Folder::with(&[("spec.tl", "assert a: always tick")]).observe("--expect A,Absent");
    let renamed = Batch { names: vec![Name { id: 1, text: "tock".into() }], ..Default::default() };
    let far = Record { time: Some(Decimal { exa: i32::MAX, ..Default::default() }), ..Default::default() };
    for (bad, cause) in [
        (vec![batch(&[2, 1])], "record 1: time goes back from 2 to 1"),
        (vec![Batch { names: Vec::new(), ..batch(&[1]) }], "record 0: no name has been declared with id 1"),
        (vec![batch(&[]), renamed], "id 1 is given to `tock`, but stands for `tick`"),
        (
            vec![Batch { first_record: Some(5), ..batch(&[1]) }],
            "a batch starts with record 5, but the next is record 0",
        ),
        (vec![Batch { records: vec![Record::default()], ..Default::default() }], "record 0: it has no time"),
        (vec![Batch { records: vec![far], ..Default::default() }], "record 0: a decimal is beyond ±10^27"),
    ] {
        let status = converse(&address, [join()].into_iter().chain(bad.into_iter().map(Kind::Batch)).collect())
            .await
            .unwrap_err();
        assert_eq!((status.code(), status.message()), (Code::InvalidArgument, cause));
    }
    let status = converse(&address, vec![Kind::Batch(batch(&[1]))]).await.unwrap_err();
    assert_eq!(status.message(), "the first message must be a join");
}

#[tokio::test]
async fn health_and_reflection_are_served() {
    let (_observer, address) = Folder::with(&[("spec.tl", "assert a: always tick")]).observe("");
    for service in ["", "fedmon.v1.Observer"] {
        let health =
            HealthClient::new(connect(&address).await).check(HealthCheckRequest { service: service.into() }).await;
        assert_eq!(health.unwrap().into_inner().status(), ServingStatus::Serving);
    }
    let request = ServerReflectionRequest {
        host: String::new(),
        message_request: Some(MessageRequest::ListServices(String::new())),
    };
    let replies =
        ServerReflectionClient::new(connect(&address).await).server_reflection_info(tokio_stream::once(request)).await;
    let services = replies.unwrap().into_inner().message().await.unwrap();
    assert!(format!("{services:?}").contains("fedmon.v1.Observer"), "{services:?}");
}

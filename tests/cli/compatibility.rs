//! What earlier releases stored and sent. The samples in tests/data/v1 are never changed.

use serde_json::{Value, json};

use crate::support::Folder;

fn samples() -> Folder {
    Folder::with_specs("../tests/data/v1")
}

/// A later release may add keys.
fn has_all_of(new: &Value, old: &Value) -> bool {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            old.iter().all(|(key, old)| new.get(key).is_some_and(|new| has_all_of(new, old)))
        }
        (Value::Array(new), Value::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(new, old)| has_all_of(new, old))
        }
        _ => new == old,
    }
}

#[test]
fn stored_assertions_models_traces_journals_and_results_give_what_they_gave() {
    let folder = samples();
    for (command, stored) in [
        ("run model.devs --spec spec.tl", "result.json"),
        ("check spec.tl trace.jsonl", "result.json"),
        ("check spec.tl run.journal", "result.json"),
        ("report result.json", "result.json"),
        ("explore model.devs spec.tl", "explored.json"),
        ("report explored.json", "explored.json"),
    ] {
        let (done, stored) =
            (folder.run(&format!("{command} --json -")), serde_json::from_str::<Value>(&folder.read(stored)).unwrap());
        let essence = json!({"assertions": stored["assertions"], "complete": true});
        let wanted = if command.starts_with("report") { &stored } else { &essence };
        assert!(done.status == 1 && has_all_of(&done.json(), wanted), "{command}: {done:?}");
    }
}

#[tokio::test]
async fn a_stored_conversation_is_understood() {
    use fedmon_proto::raw::{METHOD, RawCodec};
    let folder = samples();
    let (observer, address) = folder.observe("--expect A");
    let message =
        |hex: &str| (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect();
    let messages = tokio_stream::iter(folder.read("conversation.hex").lines().map(message).collect::<Vec<_>>());
    let channel = tonic::transport::Channel::from_shared(format!("http://{address}")).unwrap().connect().await.unwrap();
    let mut client = tonic::client::Grpc::new(channel);
    client.ready().await.unwrap();
    let mut replies =
        client.streaming(tonic::Request::new(messages), METHOD.parse().unwrap(), RawCodec).await.unwrap().into_inner();
    while replies.message().await.unwrap().is_some() {}
    drop((replies, client));
    let done = tokio::task::spawn_blocking(|| observer.finish()).await.unwrap();
    assert_eq!(done.verdicts(), ["violated", "violated", "holds", "holds"]);
    assert_eq!(done.json()["assertions"][0]["violations"][0]["deadline"], 6.5);
}

#[test]
fn what_a_later_release_stored_is_refused_by_its_version() {
    let folder = samples();
    let mut journal = std::fs::read(folder.path("run.journal")).unwrap();
    journal[16] = 2;
    folder.write("later.journal", journal);
    folder.write("later.json", folder.read("result.json").replacen(r#""format": 1"#, r#""format": 2"#, 1));
    for (command, cause) in [("check spec.tl later.journal", "has version 2"), ("report later.json", "format 2")] {
        let done = folder.run(command);
        assert!(done.status == 2 && done.err.contains(cause), "{done:?}");
    }
}

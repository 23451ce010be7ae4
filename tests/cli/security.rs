//! Tokens and certificates.

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use serde_json::json;

use crate::support::{Folder, Process};

const TLS: &str = "--tls-cert ca/server.pem --tls-key ca/server.key";

/// With two authorities, `ca` and `rogue`, each with a server's and a client's certificate.
fn certified() -> Folder {
    let folder = Folder::with(&[
        ("spec.tl", "assert a: always p"),
        ("good.csv", "time,p\n1,true"),
        ("bad.csv", "time,p\n0,false"),
        ("tokens", "# who may come\nsecret-of-A A\nsecret-of-B  B\n"),
        ("a.token", "secret-of-A\n"),
        ("b.token", "secret-of-B"),
        ("wrong.token", "secret-of-a"),
    ]);
    for name in ["ca", "rogue"] {
        let mut own = CertificateParams::default();
        own.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        own.distinguished_name.push(DnType::CommonName, name);
        let authority = CertifiedIssuer::self_signed(own, KeyPair::generate().unwrap()).unwrap();
        folder.write(&format!("{name}/ca.pem"), authority.pem());
        for role in ["server", "client"] {
            let (key, own) = (KeyPair::generate().unwrap(), CertificateParams::new(["127.0.0.1".into()]).unwrap());
            folder.write(&format!("{name}/{role}.pem"), own.signed_by(&key, &authority).unwrap().pem());
            folder.write(&format!("{name}/{role}.key"), key.serialize_pem());
        }
    }
    folder
}

/// Each stranger would plant a violation, and is refused with the words beside it.
fn only_admits(folder: &Folder, server: &str, strangers: &[(&str, &str)], member: &str) {
    let (observer, address) = folder.observe(&format!("--expect A {server}"));
    for (arguments, cause) in strangers {
        let done = folder.run(&format!("send bad.csv --to {address} --as A --wait 0 {arguments}"));
        assert!(done.status == 2 && done.err.contains(cause) && !done.err.contains("secret"), "{arguments}: {done:?}");
    }
    let sent = folder.run(&format!("send good.csv --to {address} --as A {member}"));
    assert_eq!(sent.status, 0, "{sent:?}");
    let done = observer.finish();
    assert_eq!((done.status, &done.json()["steps"]), (0, &json!(1)));
    assert!(!(done.err + &done.out).contains("secret"));
}

#[test]
fn a_token_is_needed_and_is_good_for_its_own_name_alone() {
    let strangers = [
        ("", "a token is needed"),
        ("--token-file wrong.token", "the token is wrong"),
        ("--token-file b.token", "the token is not for the name A"),
    ];
    only_admits(&certified(), "--token-file tokens", &strangers, "--token-file a.token");
}

#[test]
fn with_own_names_a_federate_cannot_answer_for_another() {
    let folder = certified();
    folder.write("spec.tl", "assert a: always (A.ask -> eventually[0, 5] B.reply)");
    folder.write("a.csv", "time,event\n0,A.ask\n1,B.reply\n");
    let (observer, address) = folder.observe("--expect A --token-file tokens --own-names");
    let sent = folder.run(&format!("send a.csv --to {address} --as A --token-file a.token"));
    assert!(sent.status == 2 && sent.err.contains("only names that start with `A.`, and not `B.reply`"), "{sent:?}");
    let done = observer.finish();
    assert!(done.status != 0 && done.verdicts() == ["pending"], "{done:?}");

    folder.write("a.csv", "time,event\n0,A.ask\n");
    folder.write("b.csv", "time,event\n1,B.reply\n");
    let (observer, address) = folder.observe("--expect A,B --token-file tokens --own-names");
    let send =
        |own: &str, name| folder.start(&format!("send {own}.csv --to {address} --as {name} --token-file {own}.token"));
    assert_eq!([send("a", "A"), send("b", "B"), observer].map(|process| process.finish().status), [0; 3]);
}

#[test]
fn mutual_tls_admits_only_those_that_the_authority_knows() {
    let strangers = [
        ("", "cannot reach"),
        ("--tls-ca ca/ca.pem", "cannot reach"),
        ("--tls-ca ca/ca.pem --tls-cert rogue/client.pem --tls-key rogue/client.key", "cannot reach"),
        ("--tls-ca rogue/ca.pem --tls-cert ca/client.pem --tls-key ca/client.key", "certificate"),
    ];
    let member = "--tls-ca ca/ca.pem --tls-cert ca/client.pem --tls-key ca/client.key";
    only_admits(&certified(), &format!("{TLS} --tls-client-ca ca/ca.pem"), &strangers, member);
}

#[test]
fn a_listener_needs_a_token_too_and_the_environment_can_give_it() {
    use fedmon_client::{Credentials, Error, Options, blocking::Federate};
    let folder = certified();
    let mut command = folder.command(&format!("observe spec.tl --listen 0 --expect A {TLS}"));
    let mut observer = Process::of(command.env("FEDMON_TOKEN", "secret-for-all"));
    let address = observer.wait_for("listening on ").replace("listening on ", "");
    let spy = Options::default()
        .passive()
        .subscribe("*")
        .credentials(Credentials::default().authorities(folder.read("ca/ca.pem")));
    assert!(matches!(Federate::join_with(&address, "Spy", spy), Err(Error::Denied(_))));
    let mut command = folder.command(&format!("send good.csv --to {address} --as A"));
    let sent = Process::of(command.env("FEDMON_TOKEN", "secret-for-all").env("FEDMON_TLS_CA", "ca/ca.pem")).finish();
    assert_eq!((sent.status, observer.finish().status), (0, 0));
}

#[test]
fn bad_settings_are_refused_before_anything_listens() {
    let folder = certified();
    folder.write("short", "\nhush\n");
    for (arguments, cause) in [
        ("--listen 0.0.0.0:0".into(), "needs TLS (--tls-cert and --tls-key), or else --insecure"),
        ("--listen 0.0.0.0:0 --token-file tokens".into(), "needs TLS"),
        (format!("--listen 0.0.0.0:0 {TLS}"), "needs --token-file or --tls-client-ca"),
        ("--listen 0 --web 0.0.0.0:0".into(), "needs TLS"),
        ("--listen 0 --token-file short".into(), "short:2: a token is 8 or more"),
        (
            "--listen 0 --tls-cert ca/server.pem --tls-key rogue/server.key".into(),
            "the TLS certificate or key is of no use",
        ),
        ("--listen 0 --token-file tokens --json tokens".into(), "is an input"),
    ] {
        let done = folder.run(&format!("observe spec.tl {arguments}"));
        assert!(done.status == 2 && done.err.contains(cause) && !done.err.contains("hush"), "{arguments}: {done:?}");
    }
}

#[test]
fn the_page_shows_nothing_without_a_token_that_is_tied_to_no_federate() {
    use std::io::{Read, Write};
    let folder = certified();
    folder.write("tokens", "secret-of-A A\nsecret-of-all");
    let (mut observer, _) = folder.observe("--web 0 --token-file tokens");
    let page = observer.wait_for("live page at").replace("live page at http://", "").replace('/', "");
    let status = |path: &str, pass: &str| {
        let (mut stream, mut start) = (std::net::TcpStream::connect(&page).unwrap(), [0; 12]);
        write!(stream, "GET {path} HTTP/1.1\r\nhost: {page}\r\nauthorization: {pass}\r\n\r\n").unwrap();
        stream.read_exact(&mut start).unwrap();
        String::from_utf8_lossy(&start[9..]).into_owned()
    };
    for path in ["/", "/events", "/metrics"] {
        // The last two are `me:` and `me:secret-of-all`.
        let passes = ["", "Bearer secret-of-A", "Bearer secret-of-all", "Basic bWU6", "Basic bWU6c2VjcmV0LW9mLWFsbA=="];
        assert_eq!(passes.map(|pass| status(path, pass)), ["401", "401", "200", "401", "200"]);
    }
}

#[test]
fn an_override_needs_the_page_s_certificate_and_token_as_well_as_its_own() {
    let folder = certified();
    folder.write("m.devs", "atomic M { var n: 0..9 = 0\n internal after 1 { n = n } }");
    let secure = format!("{TLS} --tls-client-ca ca/ca.pem --token-file a.token");
    let mut run =
        folder.start(&format!("run m.devs --realtime --web 0 --overrides --override-token-file b.token {secure}"));
    let page = run.wait_for("live page at https://").replace("live page at ", "");
    let order = |more: &str| folder.run(&format!("override set n 5 --to {page} --override-token-file b.token {more}"));
    let own = |authority: &str| {
        format!("--tls-ca ca/ca.pem --tls-cert {authority}/client.pem --tls-key {authority}/client.key")
    };
    for lacking in ["--tls-ca ca/ca.pem --token-file a.token".into(), own("rogue") + " --token-file a.token", own("ca")]
    {
        assert_eq!(order(&lacking).status, 2, "{lacking}");
    }
    let done = order(&(own("ca") + " --token-file a.token"));
    assert!(done.status == 0 && done.out.contains("acknowledged"), "{done:?}");
}

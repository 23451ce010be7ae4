//! Tokens and certificates.

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use serde_json::json;

use crate::support::{Folder, Process};

pub(crate) const TLS: &str = "--tls-cert ca/server.pem --tls-key ca/server.key";

/// With two authorities, `ca` and `rogue`, each with a server's and a client's certificate.
pub(crate) fn certified() -> Folder {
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

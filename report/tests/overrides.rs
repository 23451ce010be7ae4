//! `Override::send`, against a live page and against servers that are not one.

use std::io::{Read, Write};
use std::net::TcpListener;

use fedmon_acceptor::{Moment, Stamp};
use fedmon_report::live::{Keys, LivePage, Override, Token};

fn token() -> Token {
    Token::new("operator-secret").unwrap()
}

fn page(keys: &Keys) -> LivePage {
    let page = LivePage::bind_with("127.0.0.1:0", keys).unwrap();
    page.take_overrides(token(), |_, reply| reply.send(Ok(Moment { step: 7, stamp: Stamp::default() })));
    page
}

fn with_token(token: &str) -> Keys {
    let mut keys = Keys::default();
    keys.tokens = Some(vec![token.into()]);
    keys
}

/// The step that carried the override out, or the error's message.
fn send(address: &str, keys: &Keys) -> Result<u64, String> {
    match (Override::Resume { target: None }).send(address, &token(), keys) {
        Ok(acknowledgement) => Ok(acknowledgement.step),
        Err(error) => Err(error.to_string()),
    }
}

/// Sends an override to a server that reads the request and writes `response`.
fn answered_with(response: &[u8]) -> Result<u64, String> {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let (mut stream, _) = listener.accept().unwrap();
            let mut byte = [0];
            while byte != *b"}" {
                stream.read_exact(&mut byte).unwrap();
            }
            stream.write_all(response).unwrap();
        });
        send(&address, &Keys::default())
    })
}

#[tokio::test]
async fn an_override_can_be_sent_from_inside_a_runtime() {
    let page = std::thread::spawn(|| page(&Keys::default())).join().unwrap();
    assert_eq!(send(&page.url(), &Keys::default()), Ok(7));
}

#[test]
fn the_token_of_the_page_is_sent_and_cannot_add_headers() {
    let keys = with_token("page-secret");
    let page = page(&keys);
    assert_eq!(send(&page.url(), &keys), Ok(7));
    assert_eq!(send(&page.url(), &Keys::default()).unwrap_err(), "the page needs its own token too");
    let refused = send(&page.url(), &with_token("page-secret\r\nx-other: 1")).unwrap_err();
    assert!(refused.starts_with("the override cannot be sent"), "{refused}");
}

#[test]
fn a_chunked_response_is_read() {
    let response = b"HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n\
        a\r\n{\"step\":3,\r\nb\r\n\"time\":\"0\"}\r\n0\r\n\r\n";
    assert_eq!(answered_with(response), Ok(3));
}

#[test]
fn another_server_is_told_apart_from_a_broken_connection() {
    for response in [&b"SSH-2.0-server\r\n"[..], b"HTTP/1.1 404 Not Found\r\ncontent-length: 0\r\n\r\n"] {
        let error = answered_with(response).unwrap_err();
        assert!(error.ends_with("does not answer as a live page of fedmon does"), "{error}");
    }
    let error = answered_with(b"HTTP/1.1 200 OK\r\ncontent-length: 50\r\n\r\n{").unwrap_err();
    assert!(error.contains("may or may not be carried out"), "{error}");
}

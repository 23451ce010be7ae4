//! Tokens and TLS, for the live page and for those who call it.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::serve::Listener;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;
use tokio_rustls::rustls::crypto::{CryptoProvider, ring};
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::{ClientConfig, RootCertStore, ServerConfig};
use tokio_rustls::server::TlsStream;
use tokio_rustls::{TlsAcceptor, TlsConnector};

const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);

/// The credentials of one side of a connection. Certificates and keys are PEM.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Keys {
    /// If given, a page admits only those who show one of these. A caller shows the first.
    pub tokens: Option<Vec<String>>,
    /// Its own certificate chain and key.
    pub identity: Option<(Vec<u8>, Vec<u8>)>,
    /// One of these must have signed the other side's certificate.
    pub authorities: Option<Vec<u8>>,
}

type TlsResult<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

#[allow(deprecated, reason = "the post-quantum provider needs more than Rust's own tools to build")]
fn provider() -> Arc<CryptoProvider> {
    ring::default_provider().into()
}

fn roots(pem: &[u8]) -> TlsResult<RootCertStore> {
    let mut roots = RootCertStore::empty();
    CertificateDer::pem_slice_iter(pem).try_for_each(|certificate| TlsResult::Ok(roots.add(certificate?)?))?;
    Ok(roots)
}

fn chain(
    (certificates, key): &(Vec<u8>, Vec<u8>),
) -> TlsResult<(Vec<CertificateDer<'static>>, PrivateKeyDer<'static>)> {
    Ok((CertificateDer::pem_slice_iter(certificates).collect::<Result<_, _>>()?, PrivateKeyDer::from_pem_slice(key)?))
}

impl Keys {
    pub(super) fn acceptor(&self) -> io::Result<Option<TlsAcceptor>> {
        let configure = |identity| -> TlsResult<_> {
            let verifier = match &self.authorities {
                Some(pem) => WebPkiClientVerifier::builder_with_provider(roots(pem)?.into(), provider()).build()?,
                None => WebPkiClientVerifier::no_client_auth(),
            };
            let (certificates, key) = chain(identity)?;
            Ok(Arc::new(
                ServerConfig::builder_with_provider(provider())
                    .with_safe_default_protocol_versions()?
                    .with_client_cert_verifier(verifier)
                    .with_single_cert(certificates, key)?,
            )
            .into())
        };
        let acceptor = self.identity.as_ref().map(configure).transpose();
        acceptor.map_err(|cause| io::Error::other(format!("the TLS certificate or key is of no use: {cause}")))
    }

    /// `None` without authorities, in which case the client does not use TLS.
    pub(super) fn connector(&self) -> io::Result<Option<TlsConnector>> {
        let Some(authorities) = &self.authorities else { return Ok(None) };
        let configure = || -> TlsResult<_> {
            let config = ClientConfig::builder_with_provider(provider())
                .with_safe_default_protocol_versions()?
                .with_root_certificates(roots(authorities)?);
            let config = match self.identity.as_ref().map(chain).transpose()? {
                Some((certificates, key)) => config.with_client_auth_cert(certificates, key)?,
                None => config.with_no_client_auth(),
            };
            Ok(Arc::new(config).into())
        };
        configure().map(Some).map_err(io::Error::other)
    }
}

/// Runs TLS handshakes concurrently, so that a stalled one does not block other clients.
pub(super) struct TlsListener {
    listener: TcpListener,
    acceptor: TlsAcceptor,
    handshakes: JoinSet<Option<(TlsStream<TcpStream>, SocketAddr)>>,
}

impl TlsListener {
    pub(super) fn new(listener: TcpListener, acceptor: TlsAcceptor) -> Self {
        Self { listener, acceptor, handshakes: JoinSet::new() }
    }
}

impl Listener for TlsListener {
    type Io = TlsStream<TcpStream>;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Self::Io, SocketAddr) {
        loop {
            tokio::select! {
                (stream, peer) = Listener::accept(&mut self.listener) => {
                    let handshake = tokio::time::timeout(HANDSHAKE_TIMEOUT, self.acceptor.accept(stream));
                    self.handshakes.spawn(async move { Some((handshake.await.ok()?.ok()?, peer)) });
                }
                Some(done) = self.handshakes.join_next() => {
                    if let Ok(Some(accepted)) = done {
                        return accepted;
                    }
                }
            }
        }
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }
}

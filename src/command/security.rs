//! The options for TLS and tokens, on both sides.

use std::net::ToSocketAddrs;
use std::path::{Path, PathBuf};

use fedmon_client::Credentials;
use fedmon_observer::live::{Access, Options, Tls};
use fedmon_report::live::Keys;

use crate::{GrpcSource, Names, read_text};

const MIN_TOKEN_BYTES: usize = 8;

#[derive(clap::Args)]
#[command(next_help_heading = "Security")]
pub(crate) struct SecurityArgs {
    /// Serve with TLS, with this certificate chain in PEM
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,

    /// The certificate's private key
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,

    /// Admit only callers with a certificate that this authority has signed
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_client_ca: Option<PathBuf>,

    /// Admit only callers with one of these tokens: one a line, perhaps followed by the one federate's name that it is for.
    /// Without it, FEDMON_TOKEN is the token, if it is set
    #[arg(long, value_name = "FILE", visible_alias = "tokens")]
    token_file: Option<PathBuf>,

    /// Let a federate whose token is tied to it send only names that start with its own and a dot
    #[arg(long, requires = "token_file")]
    own_names: bool,

    /// Listen beyond loopback even without TLS, or without tokens or client certificates
    #[arg(long)]
    insecure: bool,
}

pub(crate) struct Security {
    tls: Option<Tls>,
    /// Each with the name that it is tied to.
    tokens: Vec<(String, Option<String>)>,
    own_names: bool,
    insecure: bool,
}

fn read(path: &Path) -> Result<String, String> {
    read_text(path).map_err(|cause| format!("cannot read {}: {cause}", path.display()))
}

/// Messages name the place, and never the token.
fn tokens(text: &str, source: &str) -> Result<Vec<(String, Option<String>)>, String> {
    let lines = text.lines().map(str::trim).zip(1..).filter(|(line, _)| !line.is_empty() && !line.starts_with('#'));
    let token = |(line, number): (&str, u32)| {
        let (token, name) = line
            .split_once(char::is_whitespace)
            .map_or((line, None), |(token, name)| (token, Some(name.trim().into())));
        match token.len() >= MIN_TOKEN_BYTES && token.bytes().all(|byte| byte.is_ascii_graphic()) {
            true => Ok((token.into(), name)),
            false => Err(format!("{source}:{number}: a token is {MIN_TOKEN_BYTES} or more printable ASCII characters")),
        }
    };
    let all: Vec<_> = lines.map(token).collect::<Result<_, _>>()?;
    if all.is_empty() { Err(format!("{source} has no token")) } else { Ok(all) }
}

fn load_tokens(file: Option<&Path>) -> Result<Vec<(String, Option<String>)>, String> {
    match (file, std::env::var_os("FEDMON_TOKEN").filter(|token| !token.is_empty())) {
        (Some(path), _) => tokens(&read(path)?, &path.display().to_string()),
        (None, Some(token)) => tokens(&token.to_string_lossy(), "FEDMON_TOKEN"),
        (None, None) => Ok(Vec::new()),
    }
}

impl SecurityArgs {
    pub(crate) fn files(&self) -> impl Iterator<Item = PathBuf> {
        [&self.tls_cert, &self.tls_key, &self.tls_client_ca, &self.token_file].into_iter().flatten().cloned()
    }

    pub(crate) fn load(&self) -> Result<Security, String> {
        let pem = |path: &Option<PathBuf>| path.as_deref().map(|path| read(path).map(String::into_bytes)).transpose();
        let mut tls =
            pem(&self.tls_cert)?.zip(pem(&self.tls_key)?).map(|(certificates, key)| Tls::new(certificates, key));
        if let Some(tls) = &mut tls {
            tls.client_authorities = pem(&self.tls_client_ca)?;
        }
        Ok(Security {
            tls,
            tokens: load_tokens(self.token_file.as_deref())?,
            own_names: self.own_names,
            insecure: self.insecure,
        })
    }
}

impl Security {
    /// A server for federates, which lets in only those that it should.
    pub(crate) fn listen(&self, address: &str, mut options: Options, names: &Names) -> Result<GrpcSource, String> {
        self.allow(address)?;
        options.access = self.access();
        GrpcSource::bind(address, options, names).map_err(|cause| format!("cannot listen on {address}: {cause}"))
    }

    pub(crate) fn access(&self) -> Access {
        let mut access = Access::default();
        self.tokens.iter().for_each(|(token, name)| access.add_token(token, name.as_deref()));
        self.tls.iter().for_each(|tls| access.set_tls(tls));
        if self.own_names {
            access.limit_tied_tokens_to_own_names();
        }
        access
    }

    /// A token that is tied to a federate does not open the page.
    pub(crate) fn for_page(&self) -> Keys {
        let mut keys = Keys::default();
        let untied = self.tokens.iter().filter(|(_, name)| name.is_none()).map(|(token, _)| token.clone());
        keys.tokens = (!self.tokens.is_empty()).then(|| untied.collect());
        keys.identity = self.tls.as_ref().map(|tls| (tls.certificates.clone(), tls.key.clone()));
        keys.authorities = self.tls.as_ref().and_then(|tls| tls.client_authorities.clone());
        keys
    }

    /// For a server that has neither TLS nor tokens to offer.
    pub(crate) fn allow_plain(&self, address: &str) -> Result<(), String> {
        let plain = Self { tls: None, tokens: Vec::new(), own_names: false, insecure: self.insecure };
        plain.allow(address).map_err(|_| {
            format!("{address} is beyond loopback, and a device's link has no TLS, so it needs --insecure")
        })
    }

    /// Is asked before anything listens at `address`.
    pub(crate) fn allow(&self, address: &str) -> Result<(), String> {
        let lack = match &self.tls {
            _ if address.to_socket_addrs().into_iter().flatten().all(|place| place.ip().is_loopback()) => return Ok(()),
            None => "TLS (--tls-cert and --tls-key)",
            Some(tls) if tls.client_authorities.is_none() && self.tokens.is_empty() => {
                "--token-file or --tls-client-ca"
            }
            Some(_) => return Ok(()),
        };
        if !self.insecure {
            return Err(format!("{address} is beyond loopback, so it needs {lack}, or else --insecure"));
        }
        tracing::warn!("{address} is beyond loopback, and is served without {lack}");
        Ok(())
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Security")]
pub(crate) struct CredentialArgs {
    /// Use TLS, and trust this authority; or set FEDMON_TLS_CA
    #[arg(long, value_name = "FILE")]
    tls_ca: Option<PathBuf>,

    /// The federate's own certificate chain; or set FEDMON_TLS_CERT
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,

    /// Its private key; or set FEDMON_TLS_KEY
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,

    /// Show the first token in this file; or set FEDMON_TOKEN
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
}

impl CredentialArgs {
    /// The same as [`Self::load`], for a live page.
    pub(crate) fn keys(&self) -> Result<Keys, String> {
        let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty());
        let pem = |given: &Option<PathBuf>, name| {
            given.clone().or(variable(name).map(Into::into)).map(|path| read(&path).map(String::into_bytes)).transpose()
        };
        let mut keys = Keys::default();
        keys.authorities = pem(&self.tls_ca, "FEDMON_TLS_CA")?;
        keys.identity = pem(&self.tls_cert, "FEDMON_TLS_CERT")?.zip(pem(&self.tls_key, "FEDMON_TLS_KEY")?);
        keys.tokens = load_tokens(self.token_file.as_deref())?.into_iter().next().map(|(token, _)| vec![token]);
        Ok(keys)
    }

    pub(crate) fn load(&self) -> Result<Credentials, String> {
        let (Keys { tokens, identity, authorities, .. }, credentials) = (self.keys()?, Credentials::default());
        let credentials = tokens.into_iter().flatten().fold(credentials, Credentials::token);
        let credentials = authorities.into_iter().fold(credentials, Credentials::authorities);
        Ok(identity
            .into_iter()
            .fold(credentials, |credentials, (certificates, key)| credentials.identity(certificates, key)))
    }
}

//! The options for TLS and tokens, on both sides.

use std::net::ToSocketAddrs;
use std::path::{Path, PathBuf};

use fedmon_client::Credentials;
use fedmon_observer::live::{Access, Tls};

use crate::files::read_text;
use crate::sources::Sources;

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

    /// Listen beyond loopback even without TLS, or without tokens or client certificates
    #[arg(long)]
    insecure: bool,
}

#[derive(Default)]
pub(crate) struct Security {
    pub(crate) tls: Option<Tls>,
    /// Each with the name that it is tied to.
    pub(crate) tokens: Vec<(String, Option<String>)>,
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

impl SecurityArgs {
    pub(crate) fn load(&self, sources: &mut Sources) -> Result<Security, String> {
        sources.files.extend(
            [&self.tls_cert, &self.tls_key, &self.tls_client_ca, &self.token_file].into_iter().flatten().cloned(),
        );
        let pem = |path: &Option<PathBuf>| path.as_deref().map(|path| read(path).map(String::into_bytes)).transpose();
        let mut tls =
            pem(&self.tls_cert)?.zip(pem(&self.tls_key)?).map(|(certificates, key)| Tls::new(certificates, key));
        if let Some(tls) = &mut tls {
            tls.client_authorities = pem(&self.tls_client_ca)?;
        }
        let tokens = match (&self.token_file, std::env::var_os("FEDMON_TOKEN").filter(|token| !token.is_empty())) {
            (Some(path), _) => tokens(&read(path)?, &path.display().to_string())?,
            (None, Some(token)) => tokens(&token.to_string_lossy(), "FEDMON_TOKEN")?,
            (None, None) => Vec::new(),
        };
        Ok(Security { tls, tokens, insecure: self.insecure })
    }
}

impl Security {
    pub(crate) fn access(&self) -> Access {
        let mut access = Access::default();
        self.tokens.iter().for_each(|(token, name)| access.add_token(token, name.as_deref()));
        self.tls.iter().for_each(|tls| access.set_tls(tls));
        access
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
    pub(crate) fn load(&self) -> Result<Credentials, String> {
        let mut credentials = Credentials::from_environment().map_err(|error| error.to_string())?;
        if let Some(path) = &self.tls_ca {
            credentials = credentials.authorities(read(path)?);
        }
        if let (Some(certificates), Some(key)) = (&self.tls_cert, &self.tls_key) {
            credentials = credentials.identity(read(certificates)?, read(key)?);
        }
        if let Some(path) = &self.token_file {
            credentials = credentials.token(tokens(&read(path)?, &path.display().to_string())?.swap_remove(0).0);
        }
        Ok(credentials)
    }
}

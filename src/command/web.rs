//! The option for the live page.

use std::io::IsTerminal;

use fedmon_report::live::LivePage;

use crate::command::arguments::address;
use crate::command::security::SecurityArgs;
use crate::command::{console, interrupt};

#[derive(clap::Args)]
pub(crate) struct WebArgs {
    /// Serve a live page and Prometheus metrics at HOST:PORT, or at a port on loopback
    #[arg(long, value_name = "ADDR", value_parser = address)]
    web: Option<String>,

    #[command(flatten)]
    pub(crate) security: SecurityArgs,
}

impl WebArgs {
    pub(crate) fn is_given(&self) -> bool {
        self.web.is_some()
    }

    pub(crate) fn bind(&self) -> Result<Option<LivePage>, String> {
        let Some(address) = &self.web else { return Ok(None) };
        let security = self.security.load()?;
        security.allow(address)?;
        let page = LivePage::bind_with(address, &security.for_page())
            .map_err(|cause| format!("cannot serve the live page on {address}: {cause}"))?;
        Ok(Some(page))
    }
}

/// Whoever reads this line may use the page, or send a signal, at once.
pub(crate) fn announce(page: Option<&LivePage>) {
    if let Some(page) = page {
        console::remark(&format!("live page at {}\n", page.url()));
    }
}

/// A run may be over before anyone has opened its page.
pub(crate) fn linger(page: Option<&LivePage>) {
    if let Some(page) =
        page.filter(|_| std::io::stdin().is_terminal() && std::io::stderr().is_terminal() && !interrupt::happened())
    {
        console::remark(&format!("the page stays at {} until Ctrl-C\n", page.url()));
        while !interrupt::happened() {
            std::thread::sleep(interrupt::POLL);
        }
    }
}

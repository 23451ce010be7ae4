//! The options for a DIS exercise.

use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::time::Duration;

use fedmon_observer::dis::Options;
use fedmon_observer::trace::Uses;

use crate::command::arguments::duration;
use crate::{DisSource, Names, Time};

/// For a live exercise and for a capture alike.
#[derive(clap::Args)]
#[command(next_help_heading = "DIS")]
pub(crate) struct ExerciseArgs {
    /// Take only the PDUs of this exercise
    #[arg(long, value_name = "N")]
    exercise: Option<u8>,

    /// End an entity that has been silent for so long
    #[arg(long, value_name = "DURATION", default_value = "12s", value_parser = duration)]
    dis_timeout: Duration,

    /// Admit no more entities than this at once
    #[arg(long, value_name = "N", default_value_t = Options::default().max_entities)]
    max_entities: usize,
}

impl ExerciseArgs {
    pub(crate) fn options(&self) -> Options {
        let mut options = Options::default();
        (options.exercise, options.max_entities) = (self.exercise, self.max_entities);
        options.timeout = Time::from_nanos(self.dis_timeout.as_nanos() as i128).unwrap_or(options.timeout);
        options
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "DIS")]
pub(crate) struct ListenArgs {
    /// Listen to a DIS exercise: a port on every interface, or HOST:PORT or a multicast GROUP:PORT; give it once for each
    #[arg(long, value_name = "ADDR", value_parser = address, conflicts_with_all = ["listen", "federate", "expect"])]
    dis: Vec<SocketAddr>,
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    if let Ok(port) = text.parse::<u16>() {
        return Ok((Ipv4Addr::UNSPECIFIED, port).into());
    }
    // Simulators that say `localhost` mean IPv4.
    let found = text.to_socket_addrs().ok().and_then(|all| all.min_by_key(SocketAddr::is_ipv6));
    found.ok_or("write it as a port, such as 3000, or as HOST:PORT, such as 239.1.2.3:3000")
}

impl ListenArgs {
    pub(crate) fn is_given(&self) -> bool {
        !self.dis.is_empty()
    }

    pub(crate) fn bind(
        &self,
        exercise: &ExerciseArgs,
        names: &Names,
        uses: Option<&Uses>,
    ) -> Result<DisSource, String> {
        DisSource::bind(&self.dis, &exercise.options(), names, uses)
    }
}

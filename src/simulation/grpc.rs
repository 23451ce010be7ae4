//! The link to devices that speak the observer's protocol.
//!
//! The observer passes an event on once everyone who can send has promised a later time.
//! So where signals go both ways, each side stamps them with Unix time, and promises that time again and again.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::{Duration, SystemTime};

use fedmon_acceptor::{Monitor, Names, Spec, Step};
use fedmon_client::{self as client, Federate, Message, Record};
use fedmon_devs::{Device, News, Signal};
use fedmon_observer::live::{Observer, Options, Presence, Standing};
use tokio::sync::mpsc::UnboundedReceiver;
use tokio::time::MissedTickBehavior;

/// The target of log lines that say where something listens. Scripts wait for them, so they are always shown.
pub(crate) const READY_LOG: &str = "fedmon::ready";

/// A bare port is on loopback.
pub(crate) fn on_loopback(address: &str) -> String {
    match address.strip_prefix(':').unwrap_or(address).parse::<u16>() {
        Ok(port) => format!("127.0.0.1:{port}"),
        Err(_) => address.into(),
    }
}

/// How often it promises. A signal from a device waits for the next promise.
const HEARTBEAT: Duration = Duration::from_millis(2);
/// How long the devices have to take the last commands.
const LAST_COMMANDS_WITHIN: Duration = Duration::from_millis(250);

/// Is a federate of the observer at `address`, until `commands` is closed or that observer ends.
pub(super) async fn connect(
    device: &Device,
    address: &str,
    name: &str,
    commands: UnboundedReceiver<Signal>,
    tell: impl Fn(News),
) -> Result<(), String> {
    let options =
        device.sensors.iter().fold(client::Options::default(), |options, (_, event)| options.subscribe(event));
    let options = if device.actuators.is_empty() { options.passive() } else { options };
    let link = Federate::join_with(address, name, options.bare_names()).await.map_err(|cause| cause.to_string())?;
    tracing::info!("{}: joined {address} as {name}", device.name);
    tell(News::Ready);
    exchange(link, !device.actuators.is_empty(), commands, &tell).await;
    Ok(())
}

async fn exchange(mut link: Federate, sends: bool, mut commands: UnboundedReceiver<Signal>, tell: &impl Fn(News)) {
    let mut last = link.earliest().map_or(0, |earliest| earliest.time.nanos());
    // The system's clock can be set back, but a federate's time cannot.
    let mut now = || {
        last = (last + 1).max(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as i128);
        client::Time::from_nanos(last)
    };
    let mut beats = tokio::time::interval(HEARTBEAT);
    beats.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        tokio::select! {
            message = link.receive() => match message {
                Ok(Message::Event(event)) => {
                    let data = event.data.into_iter().map(|(name, value)| (name, (&value).into()));
                    tell(News::Signal(Signal { address: event.name, data: data.collect() }));
                }
                Ok(Message::Ended(_)) => return,
                Ok(_) => {}
                Err(cause) => return tell(News::Trouble(cause.to_string())),
            },
            command = commands.recv() => {
                let Some(Signal { address, data }) = command else { break };
                let data = data.iter().map(|(name, value)| (name.as_str(), value.as_ref().into()));
                // If the connection has ended, `receive` says why.
                drop(link.send(Record::at(now()).emit(&address, data)).await);
            }
            _ = beats.tick(), if sends => drop(link.promise(now())),
        }
    }
    match tokio::time::timeout(20 * LAST_COMMANDS_WITHIN, link.resign()).await {
        Ok(Ok(_)) => {}
        Ok(Err(cause)) => tell(News::Trouble(cause.to_string())),
        Err(_) => tell(News::Trouble("the last commands were not acknowledged".into())),
    }
}

/// Serves the protocol at `address`, until `commands` is closed. It is ready when those in `expect` have joined.
pub(super) async fn listen(
    device: &Device,
    (address, name, expect): (&str, &str, &[String]),
    mut commands: UnboundedReceiver<Signal>,
    tell: impl Fn(News) + Clone + Send + 'static,
) -> Result<(), String> {
    let mut options = Options::default();
    // The other devices must not wait for one that has gone.
    options.lost_after = Duration::ZERO;
    let cannot = |cause: std::io::Error| format!("cannot listen on {address}: {cause}");
    let mut observer = Observer::bind(on_loopback(address), options).await.map_err(cannot)?;
    let (address, names) = (observer.address().map_err(cannot)?, Names::default());
    tracing::info!(target: READY_LOG, "{}: listening on {address}", device.name);
    observer.on_step(report_signals(device, names.clone(), tell.clone()));
    let own = (!device.actuators.is_empty()).then(|| name.to_owned());
    observer.on_tick(report_presence(expect.to_vec(), own, tell.clone()));

    let mut failure = None;
    let command = async {
        if device.actuators.is_empty() {
            return drop(commands.recv().await);
        }
        let options = client::Options::default().bare_names().credentials(client::Credentials::default());
        match Federate::join_with(&own_address(address).to_string(), name, options).await {
            Ok(link) => exchange(link, true, commands, &tell).await,
            Err(cause) => failure = Some(cause.to_string()),
        }
        tokio::time::sleep(LAST_COMMANDS_WITHIN).await;
    };
    observer.run(Monitor::new(&Spec::blank(names)), command, |_| {}).await;
    failure.map_or(Ok(()), Err)
}

/// Where this process reaches its own server.
fn own_address(address: SocketAddr) -> SocketAddr {
    match address {
        SocketAddr::V4(own) if own.ip().is_unspecified() => (Ipv4Addr::LOCALHOST, own.port()).into(),
        SocketAddr::V6(own) if own.ip().is_unspecified() => (Ipv6Addr::LOCALHOST, own.port()).into(),
        _ => address,
    }
}

/// Tells of each event but the run's own commands, and of each new value of a variable that is a sensor.
fn report_signals(
    device: &Device,
    names: Names,
    tell: impl Fn(News) + Send + 'static,
) -> impl FnMut(&Step) + Send + 'static {
    let [sensors, commands] = [&device.sensors, &device.actuators]
        .map(|bound| bound.iter().map(|(_, address)| names.intern(address)).collect::<Vec<_>>());
    move |step| {
        let signal = |name, data| tell(News::Signal(Signal { address: names.text(name).into(), data }));
        for event in step.events().filter(|event| !commands.contains(&event.name)) {
            let field = |name: Option<_>| name.map(|name| names.text(name).into()).unwrap_or_default();
            signal(event.name, event.data.iter().map(|datum| (field(datum.name), datum.value.clone())).collect());
        }
        for (name, value) in step.assignments().iter().filter(|(name, _)| sensors.contains(name)) {
            signal(*name, vec![(String::new(), value.clone())]);
        }
    }
}

/// Tells when the expected federates and the run's `own` have joined, when one fails, and when the expected have left.
fn report_presence(
    expect: Vec<String>,
    own: Option<String>,
    tell: impl Fn(News) + Send + 'static,
) -> impl FnMut(Standing) + Send + 'static {
    let (mut is_ready, mut is_closed, mut told) = (false, expect.is_empty(), [0, 0]);
    move |standing| {
        let find = |name: &String| standing.federates.iter().find(|federate| federate.name == *name);
        if !is_ready && expect.iter().chain(&own).all(|name| find(name).is_some()) {
            is_ready = true;
            tell(News::Ready);
        }
        for (troubles, told) in [&standing.outcome.gaps, &standing.outcome.errors].into_iter().zip(&mut told) {
            troubles
                .iter()
                .skip(std::mem::replace(told, troubles.len()))
                .for_each(|own| tell(News::Trouble(own.clone())));
        }
        // Its last signals must have been passed on too.
        let is_gone = |name| find(name).is_some_and(|own| own.presence == Presence::Left && own.time <= standing.time);
        if !is_closed && expect.iter().all(is_gone) {
            is_closed = true;
            tell(News::Closed);
        }
    }
}

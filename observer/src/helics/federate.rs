//! The observer's federate, from its joining to its leaving.
//!
//! No federate's time depends on it. It asks for time only to learn that all from before that time has come.

use std::time::{Duration, Instant};

use super::joining;
use super::library::{Core, Federate, Sequencing, Wait};
use super::protocol::{Command, End, Found, Nanos, Peer, Report, Request, nanos};
use super::queries::{self, Roster};
use super::subscriptions::Subscriptions;
use super::timing::{BIG_TIME, Timing};

/// HELICS's greatest time. A federate that has disconnected is granted it.
const END_OF_TIME: f64 = 9_223_372_036.854774;
/// How often it asks the broker who has come and gone.
const SURVEY_EVERY: Duration = Duration::from_millis(50);
/// The pauses between two looks for a grant double from the first to the second.
const PAUSES: [Duration; 2] = [Duration::from_millis(1), Duration::from_millis(8)];
/// How long it waits for the broker to confirm its leaving.
const LEAVING_TAKES: Duration = Duration::from_secs(5);
/// The same, when all that has come must first be taken in.
const CATCHING_UP_TAKES: Duration = Duration::from_secs(600);

/// Joins, reports the run to `peer`, and leaves.
pub(super) fn run(request: &Request, peer: &mut dyn Peer) {
    let core = match joining::connect(request, peer) {
        Ok(core) => core,
        Err(cause) => return peer.report(Report::Ended(End::Refused(cause))),
    };
    let end = take_part(&core, request, peer);
    // If the broker is lost, closing takes minutes.
    if let Err(cause) = &end {
        peer.report(Report::Ended(End::Failed(cause.clone())));
    }
    if peer.command() == Some(Command::Terminate) {
        drop(core.terminate("root"));
    }
    drop(core.close());
    if let Ok(end) = end {
        peer.report(Report::Ended(end));
    }
}

fn take_part(core: &Core, request: &Request, peer: &mut dyn Peer) -> Result<End, String> {
    let has_begun = queries::has_begun(core)?;
    if joining::could_displace(core, request)? {
        let cause = "it has --maxfederates or --maxbrokers, so the observer could take a federate's place; \
            if those numbers leave room for it, say --helics-counted";
        // The source need not wait while the core sees the run start.
        peer.report(Report::Ended(End::Refused(cause.into())));
        if !has_begun && joining::await_federates(core, request, peer)? {
            core.let_run_start()?;
        }
        return Ok(End::Left);
    }
    peer.report(Report::Connected { has_begun });
    if !has_begun && !joining::await_federates(core, request, peer)? {
        return Ok(End::Left);
    }
    let has_begun = has_begun || queries::has_begun(core)?;
    if let Some(cause) = joining::obstacle(core, request)? {
        core.let_run_start()?;
        return Ok(End::Refused(cause));
    }
    let federate = Federate::register(core, &request.core_type, &request.name)?;
    let mut follower = Follower {
        core,
        federate: &federate,
        request,
        subscriptions: Subscriptions::new(core, &federate, request),
        peer,
        wait: None,
        granted: 0.0,
        certain: 0.0,
        progress: (0, 0),
        interface_count: 0,
        last_search: None,
        have_dependencies_left: false,
        alone_since: None,
        is_dismissed: false,
    };
    let end = follower.enter(has_begun);
    let has_left = follower.disconnect(LEAVING_TAKES).is_ok();
    match end {
        // What came last may show why the federation failed.
        Err(_) => drop(follower.subscriptions.read(follower.peer)),
        Ok(_) if has_left => drop(federate.disconnect()),
        Ok(_) => {}
    }
    end
}

struct Follower<'a> {
    core: &'a Core,
    federate: &'a Federate,
    request: &'a Request,
    subscriptions: Subscriptions<'a>,
    peer: &'a mut dyn Peer,
    /// The request that is under way.
    wait: Option<Wait>,
    granted: f64,
    /// As of that grant, nothing more will come from before this time.
    certain: f64,
    /// What it last reported as complete, and as reached.
    progress: (Nanos, Nanos),
    /// The broker's count, and the observer's time, at the last search for publications.
    interface_count: u64,
    last_search: Option<Nanos>,
    have_dependencies_left: bool,
    alone_since: Option<Instant>,
    /// The source has gone, and hears nothing more.
    is_dismissed: bool,
}

impl Follower<'_> {
    fn enter(&mut self, has_begun: bool) -> Result<End, String> {
        if has_begun {
            self.search()?;
        } else if self.peer.command().is_some() {
            self.federate.initialize()?;
            return Ok(End::Left);
        } else {
            let mut found = Found { since: Some(0), ..Found::default() };
            // A federate that iterates here may declare more in each round.
            let mut quiet_rounds = 0;
            while quiet_rounds < 2 {
                quiet_rounds = if self.subscriptions.add_before_start(&mut found)? { 0 } else { quiet_rounds + 1 };
                self.federate.iterate_before_initializing()?;
                if !joining::await_federates(self.core, self.request, self.peer)? {
                    return Ok(End::Left);
                }
            }
            self.subscriptions.add_before_start(&mut found)?;
            self.subscriptions.add_aliases(&mut found)?;
            self.subscriptions.clone_messages(&format!("{}/messages", self.core.name))?;
            self.peer.report(Report::Found(found));
            self.last_search = Some(0);
        }
        self.federate.initialize()?;
        self.subscriptions.anticipate()?;
        self.peer.report(Report::Entered);
        self.ask(Wait::Executing)?;
        self.follow()
    }

    fn follow(&mut self) -> Result<End, String> {
        let (mut pause, mut next_survey) = (PAUSES[0], Instant::now());
        let mut is_search_due = false;
        while self.stays() {
            let is_survey_due = Instant::now() >= next_survey;
            if is_survey_due {
                if self.have_all_left()? {
                    return self.finish();
                }
                is_search_due = queries::interface_count(self.core)? != self.interface_count;
                next_survey = Instant::now() + SURVEY_EVERY;
            }
            let has_grant = self.take_grant()?;
            if has_grant && self.granted >= BIG_TIME {
                return Err("the broker ended the co-simulation before its federates had left".into());
            }
            // HELICS registers nothing while a request is under way.
            if self.wait.is_none() {
                let arrived = self.subscriptions.anticipated_with_values()?;
                if std::mem::take(&mut is_search_due) || !arrived.is_empty() {
                    self.search()?;
                    self.peer.report(Report::Found(self.subscriptions.add_unlisted(arrived)));
                }
                self.subscriptions.read(self.peer)?;
                if let Some(time) = self.next_request(is_survey_due)? {
                    self.ask(Wait::Time(time))?;
                }
            }
            self.report_progress();
            pause = if has_grant { PAUSES[0] } else { (2 * pause).min(PAUSES[1]) };
            std::thread::sleep(pause);
        }
        Ok(End::Left)
    }

    /// Federates go on sending to a subscriber or a filter that has left, and their broker logs a warning each time.
    /// So it lets its source go, and stays to the end if it can.
    fn stays(&mut self) -> bool {
        match self.peer.command() {
            None => true,
            Some(Command::Leave) if self.peer.is_outlived() => {
                if !std::mem::replace(&mut self.is_dismissed, true) {
                    self.peer.report(Report::Ended(End::Left));
                }
                true
            }
            Some(_) => false,
        }
    }

    fn have_all_left(&mut self) -> Result<bool, String> {
        // The root does not hear who has left a lower broker while the observer keeps that open.
        let roster = Roster::of(self.core, "broker", Sequencing::Fast)?;
        if !roster.have_left() || !(roster.is_root() || self.have_dependencies_left) {
            return Ok(false);
        }
        // Nothing can be read until it has entered, which a short run may not wait for.
        let since = *self.alone_since.get_or_insert_with(Instant::now);
        Ok(!matches!(self.wait, Some(Wait::Executing)) || since.elapsed() > LEAVING_TAKES)
    }

    fn ask(&mut self, wait: Wait) -> Result<(), String> {
        self.federate.begin(wait)?;
        self.wait = Some(wait);
        Ok(())
    }

    fn take_grant(&mut self) -> Result<bool, String> {
        let Some(wait) = self.wait.take() else { return Ok(false) };
        match self.federate.poll(wait)? {
            Some(granted) => self.granted = granted,
            None => self.wait = Some(wait),
        }
        Ok(self.wait.is_none())
    }

    /// The earliest time at which another federate can still act, to get all from before it. Once there, just past
    /// it, to wait for their next move.
    fn next_request(&mut self, may_idle: bool) -> Result<Option<f64>, String> {
        let just_after = |time: f64| time + (time * 4.0 * f64::EPSILON).max(1e-9);
        let timing: Timing = serde_json::from_str(&self.federate.query("global_time_debugging")?)
            .map_err(|cause| format!("the answer to the query `global_time_debugging` is not understood: {cause}"))?;
        self.certain = timing.certain(self.federate.grants);
        self.have_dependencies_left = timing.allowed().is_none();
        if let Some(allowed) = timing.allowed() {
            return Ok(Some(allowed.max(just_after(self.granted))));
        }
        // Any time would be granted, but a publisher may yet come.
        let latest = self.federate.grants.latest().unwrap_or(0.0);
        Ok((may_idle || latest >= self.granted).then(|| just_after(self.granted.max(latest))))
    }

    /// A grant to the observer does not show that time has passed, since any is given once the others have left.
    fn report_progress(&mut self) {
        let complete = nanos(self.granted.min(self.certain)).max(self.progress.0);
        let reached = self.federate.grants.latest().map_or(complete - 1, nanos).clamp(0, complete);
        if (complete, reached) != self.progress {
            self.progress = (complete, reached);
            self.peer.report(Report::Progress { complete, reached });
        }
    }

    fn search(&mut self) -> Result<(), String> {
        self.interface_count = queries::interface_count(self.core)?;
        let found = self.subscriptions.add_in_run(self.last_search)?;
        self.last_search = Some(self.progress.1);
        self.peer.report(Report::Found(found));
        Ok(())
    }

    /// All others have left. The answers to ordered queries come behind the last that they sent.
    fn finish(&mut self) -> Result<End, String> {
        self.search()?;
        for federate in Roster::of(self.core, "root", Sequencing::Ordered)?.federates() {
            if federate.has_failed() {
                self.peer.report(Report::Gap(format!("the federate {} ended with an error", federate.name())));
            }
        }
        self.disconnect(CATCHING_UP_TAKES)?;
        let arrived = self.subscriptions.anticipated_with_values()?;
        self.peer.report(Report::Found(self.subscriptions.add_unlisted(arrived)));
        self.subscriptions.read(self.peer)?;
        let reached = self.federate.grants.latest().map_or(self.progress.1, nanos);
        self.peer.report(Report::Progress { complete: Nanos::MAX, reached });
        Ok(End::Finished)
    }

    /// The library's own call would first wait for a grant that may never come. After this, all that has come can
    /// be read.
    fn disconnect(&mut self, patience: Duration) -> Result<(), String> {
        if self.granted >= END_OF_TIME - 1.0 {
            return Ok(());
        }
        self.core.terminate(&self.request.name)?;
        let began = Instant::now();
        while self.granted < END_OF_TIME - 1.0 {
            if self.wait.is_none() {
                self.ask(Wait::Time(END_OF_TIME))?;
            }
            if began.elapsed() > patience {
                return Err("the broker did not confirm the observer's leaving".into());
            }
            std::thread::sleep(PAUSES[0]);
            self.take_grant()?;
        }
        Ok(())
    }
}

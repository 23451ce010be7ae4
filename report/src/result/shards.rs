//! The results of observers that each judged some of the assertions.

use std::collections::BTreeSet;

use fedmon_acceptor::Spec;
use fedmon_acceptor::internal::warning_about;

use super::ReportError;
use super::format::{Report, Shard};

impl Report {
    /// Marks the result as shard `index` (counted from 1) of `count` shards of the spec `whole`.
    pub fn set_shard(&mut self, index: usize, count: usize, whole: &Spec) {
        self.shard = Some(Shard {
            index,
            count,
            all: whole.assertions().iter().map(|assertion| assertion.name().into()).collect(),
            by_key: None,
        });
    }

    /// Says of a shard that it comes from [`Spec::shard_by_key`], and lists up to `max_listed` of each assertion's cases.
    pub fn set_shard_by_key(&mut self, max_listed: usize) {
        self.shard.iter_mut().for_each(|shard| shard.by_key = Some(max_listed));
    }

    /// What one observer would have given, from the results of all its shards in any order.
    pub fn merge(mut shards: Vec<Self>) -> Result<Self, ReportError> {
        shards.sort_by_key(|report| report.shard.as_ref().map(|shard| shard.index));
        let not_shards = || ReportError("only the results of --shard can be merged".into());
        let Shard { count, all, by_key, .. } =
            shards.first().and_then(|first| first.shard.clone()).ok_or_else(not_shards)?;
        let headers: Vec<_> = shards.iter().filter_map(|report| report.shard.as_ref()).collect();
        if headers.iter().any(|shard| (shard.count, &shard.all, shard.by_key) != (count, &all, by_key)) {
            return Err(ReportError("these shards are of different assertions, or of different splits".into()));
        }
        if headers.len() != count || headers.iter().zip(1..).any(|(shard, index)| shard.index != index) {
            let given: Vec<_> = headers.iter().map(|shard| shard.index.to_string()).collect();
            return Err(ReportError(format!(
                "each of {count} shards is needed once, but these are {}",
                given.join(", ")
            )));
        }

        let mut whole = Self { shard: None, ..shards.remove(0) };
        for mut shard in shards {
            if shard.steps != whole.steps {
                let [a, b] = [whole.steps, shard.steps].map(Option::unwrap_or_default);
                shard.gaps.push(format!("the shards did not see the same run: one has {a} steps, and another {b}"));
            }
            whole.complete &= shard.complete && shard.gaps.is_empty();
            whole.strict |= shard.strict;
            whole.min_robustness = whole.min_robustness.or(shard.min_robustness);
            shard.unseen.retain(|unseen| !whole.unseen.contains(unseen));
            whole.unseen.append(&mut shard.unseen);
            whole.assertions.append(&mut shard.assertions);
            for (all, more) in [
                (&mut whole.errors, shard.errors),
                (&mut whole.gaps, shard.gaps),
                (&mut whole.warnings, shard.warnings),
                (&mut whole.notes, shard.notes),
            ] {
                more.into_iter().for_each(|line| all.extend((!all.contains(&line)).then_some(line)));
            }
        }
        whole.assertions.sort_by_cached_key(|assertion| all.iter().position(|name| *name == assertion.name));
        if let Some(max_listed) = by_key {
            let groups = whole.assertions.chunk_by(|a, b| a.name == b.name);
            whole.assertions = groups.map(|shares| super::shares::merge(shares, max_listed)).collect();
            whole.warnings = joined_warnings(&whole.warnings, &all);
        }
        Ok(whole)
    }
}

/// Makes one line of those that say the same of different assertions, as one observer does.
fn joined_warnings(warnings: &[String], all: &[String]) -> Vec<String> {
    let mut joined: Vec<(&str, BTreeSet<usize>)> = Vec::new();
    for warning in warnings {
        let position = |name| all.iter().position(|own| own == name);
        let about = warning
            .split_once(": ")
            .and_then(|(names, text)| Some((text, names.split(", ").map(position).collect::<Option<_>>()?)));
        let (text, users) = about.unwrap_or((warning, BTreeSet::new()));
        match joined.iter_mut().find(|(known, others)| *known == text && !others.is_empty() && !users.is_empty()) {
            Some((_, others)) => others.extend(users),
            None => joined.push((text, users)),
        }
    }
    let line = |(text, users): (&str, BTreeSet<usize>)| {
        let names: Vec<_> = users.into_iter().map(|position| all[position].as_str()).collect();
        if names.is_empty() { text.into() } else { warning_about(&names, text) }
    };
    joined.into_iter().map(line).collect()
}

//! Checks couplings for matching port types, for cycles and for excessive fan-out.

use fedmon_acceptor::Diagnostic;
use fedmon_acceptor::internal::Span;
use hashbrown::HashMap;

use super::BuildResult;
use crate::model::Model;
use crate::model::class::Signature;
use crate::model::types::Symbols;

/// The most ports that one message may reach. Fan-out can double at each level of coupling.
const MAX_REACH: u64 = 20_000_000;

/// Data go by position. A port with none takes any message, and drops its data.
pub(super) fn check_port_types(
    symbols: &Symbols,
    (source, sent): (&str, &Signature),
    (target, taken): (&str, &Signature),
    span: &Span,
) -> BuildResult<()> {
    let describe = |port: &Signature| {
        let fields: Vec<_> =
            port.fields.iter().map(|(name, of_type)| format!("{name}: {}", symbols.type_text(of_type))).collect();
        if fields.is_empty() { "no data".into() } else { format!("({})", fields.join(", ")) }
    };
    let pairs = || sent.fields.iter().zip(&taken.fields);
    let fits = sent.fields.len() == taken.fields.len() && pairs().all(|((_, a), (_, b))| a.overlaps(b));
    let swapped = pairs().any(|((a, _), (b, _))| a != b && sent.fields.iter().any(|(name, _)| name == b));
    if taken.fields.is_empty() || (fits && !swapped) {
        return Ok(());
    }
    let fault = span.error(format!("`{source}` carries {}, but `{target}` takes {}", describe(sent), describe(taken)));
    Err(if fits { fault.with_help("data go by position, so declare the fields in the same order") } else { fault })
}

/// Finds a cycle of ports with no atomic component in it, or a fan-out above the limit, by depth-first search.
pub(super) fn check(model: &Model, connections: &HashMap<(usize, usize), &Span>) -> Option<Diagnostic> {
    const OPEN: u64 = u64::MAX;
    // For each port, how many it reaches. Zero until it is visited.
    let mut reach = vec![0; model.ports.len()];
    let mut path: Vec<(usize, usize)> = Vec::new();
    for start in 0..model.ports.len() {
        path.extend((reach[start] == 0).then_some((start, 0)));
        while let Some((port, tried)) = path.pop() {
            let targets = &model.ports[port].targets;
            let Some(target) = targets.get(tried).map(|&target| target as usize) else {
                reach[port] = 1 + targets.iter().map(|&target| reach[target as usize]).sum::<u64>();
                if reach[port] > MAX_REACH {
                    let fault =
                        format!("a message on `{}` would come to more than {MAX_REACH} ports", model.port_name(port));
                    return Some(model.ports[port].signature.span.error(fault));
                }
                continue;
            };
            reach[port] = OPEN;
            path.push((port, tried + 1));
            match reach[target] {
                0 => path.push((target, 0)),
                OPEN => {
                    let fault = format!("a message on `{}` would come back to it for ever", model.port_name(target));
                    let cycle = path.iter().map(|&(port, _)| port).chain([target]).collect::<Vec<_>>();
                    let written = cycle.windows(2).rev().find_map(|pair| connections.get(&(pair[0], pair[1])).copied());
                    return Some(
                        written.unwrap_or(&model.span).error(fault).with_help("put an atomic component in the loop"),
                    );
                }
                _ => {}
            }
        }
    }
    None
}

//! Partitions the top model into federates, one for each of its components. gRPC and HLA federates share this.

use std::convert::Infallible;

use fedmon_acceptor::internal::nearest;
use hashbrown::HashMap;

use super::options::RunOptions;
use super::run::Fault;
use crate::model::{Model, TOP};

/// Why a federate did not run to its end.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FederateError {
    /// The model cannot be split so, or the run had begun.
    #[error("{0}")]
    Setup(String),
    #[cfg(feature = "grpc")]
    #[error(transparent)]
    Connection(#[from] fedmon_client::Error),
    #[error(transparent)]
    Fault(#[from] Box<Fault>),
}

/// What all federates must agree on.
pub(super) fn setup(model: &Model, options: &RunOptions) -> String {
    let RunOptions { seed, classic, until, .. } = options;
    format!(
        "model {:016x}, seed {seed}, {} DEVS and {}",
        model.fingerprint,
        if *classic { "Classic" } else { "Parallel" },
        until.map_or("no end".into(), |until| format!("an end at {until}"))
    )
}

pub(super) fn find_part(model: &Model, name: &str) -> Result<usize, String> {
    model.parts().find(|&part| model.nodes[part].name == name).ok_or_else(|| match nearest(name, model.federates()) {
        Some((nearest, _)) => {
            format!("`{}` has no component `{name}`; the nearest that it has is `{nearest}`", model.name)
        }
        None => format!("`{}` has no components, so it cannot be split into federates", model.name),
    })
}

/// The ports outside `part` that feed it, by their names.
pub(super) fn sources(model: &Model, part: usize) -> Result<HashMap<String, usize>, String> {
    let part_of = |port: usize| model.nodes[model.ports[port].node].part;
    let mut sources = HashMap::new();
    for node in model.parts().chain([TOP]) {
        for port in model.nodes[node].ports.clone() {
            let feeds = model.ports[port].targets.iter().any(|&target| part_of(target as usize) == part);
            sources.extend((feeds && node != part).then(|| (model.port_name(port), port)));
            if node == TOP || !model.ports[port].signature.input {
                continue;
            }
            // Such a message would have to cross the observer twice in one round.
            let mut through = None;
            let Ok(()) = model.visit_route(port, &mut Vec::new(), |reached| {
                through = through.or((reached != port && model.ports[reached].node == node).then_some(reached));
                Ok::<_, Infallible>(through.is_none())
            });
            if let Some(output) = through {
                let (input, output) = (model.port_name(port), model.port_name(output));
                return Err(format!(
                    "`{input}` leads straight to `{output}`, which a federate cannot do; connect round it"
                ));
            }
        }
    }
    Ok(sources)
}

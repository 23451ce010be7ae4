//! The truth of the props that read an instance's fields, kept in its configuration.
//!
//! `p.alt == 0` differs from binding to binding, but changes only at a step that concerns p. In between, monitor
//! instances with the same truths move together.

use super::index::Index;
use super::instance::InstanceId;
use super::thresholds::Threshold;
use crate::eval::{Env, View, Watch};
use crate::formula::{Vars, levels, set_of};
use crate::logic::{Dependencies, NodeId, Plan, PropId};
use crate::run::Cancellation;

/// A bit for each prop.
pub(super) type Valuation = u64;

/// That of an instance with a partial binding, which has no single one.
const UNKNOWN: Valuation = Valuation::MAX;

pub(super) struct ValuedProps {
    props: Vec<PropId>,
    vars: Vars,
    pub(super) watch: Watch,
    pub(super) thresholds: Vec<Threshold>,
}

impl ValuedProps {
    /// `None` if the formula reads no fields, groups or elements at later steps.
    pub(super) fn new(plan: &Plan, root: NodeId, index: &mut Index, cancellation: &Cancellation) -> Option<Self> {
        let nodes = &plan.nodes;
        if !nodes.facts(root).scans {
            return None;
        }
        let (mut props, mut vars, mut dependencies) = (Vec::new(), 0, Dependencies::default());
        for prop in nodes.props_read(nodes.outermost_future(root)) {
            let literal = nodes.literal(prop);
            let own = nodes.facts(literal).vars;
            let has_room = props.len() + 1 < Valuation::BITS as usize;
            if own != 0
                && own & !set_of(&plan.vars) == 0
                && has_room
                && !index.covers(prop)
                && Dependencies::is_keyed(nodes, literal)
            {
                dependencies.add_node(nodes, literal);
                props.push(prop);
                vars |= own;
            }
        }
        plan.vars.iter().filter(|var| vars >> var.level & 1 == 1).for_each(|var| index.add_variable(var));
        let watch = Watch::new(Some(dependencies), cancellation);
        (!props.is_empty()).then(|| Self { props, vars, watch, thresholds: Vec::new() })
    }

    pub(super) fn empty(cancellation: &Cancellation) -> Self {
        let watch = Watch::new(Some(Dependencies::default()), cancellation);
        Self { props: Vec::new(), vars: 0, watch, thresholds: Vec::new() }
    }

    /// Every instance must then be valued anew, and be noted in the threshold.
    pub(super) fn add_threshold(&mut self, prop: PropId, threshold: Threshold) {
        if self.props.len() + 1 < Valuation::BITS as usize && !self.props.contains(&prop) {
            self.props.push(prop);
            self.vars |= threshold.vars();
            self.thresholds.push(threshold);
        }
    }

    #[inline]
    pub(super) fn note(&mut self, instance: InstanceId, binding: &Env, is_present: bool) {
        self.thresholds.iter_mut().for_each(|threshold| threshold.note(instance, binding, is_present));
    }

    pub(super) fn valuation(&self, view: &View, binding: &mut Env) -> Valuation {
        if levels(self.vars).any(|level| binding[level].is_none()) {
            return UNKNOWN;
        }
        let view = view.with_context(&self.watch.quiet);
        self.props.iter().rfold(0, |bits, &prop| bits << 1 | Valuation::from(view.prop_holds(prop, binding)))
    }

    pub(super) fn truth(&self, prop: PropId, valuation: Valuation) -> Option<bool> {
        let bit = self.props.iter().position(|&own| own == prop).filter(|_| valuation != UNKNOWN)?;
        Some(valuation >> bit & 1 == 1)
    }
}

//! Numbers the obligations, which orders the variables of their diagrams.
//!
//! They are numbered as they arise, which keeps those of one step together. But the operands of a wide junction each
//! have a block of numbers, or `(a1 and b1) or (a2 and b2) or …` would have all `a` before all `b`, and grow exponentially.

use hashbrown::HashMap;

use super::timed_obligation::TimedObligation;
use crate::logic::{Node, NodeId, Nodes};
use crate::syntax::ast::Junction;

/// With fewer operands that look ahead, any order will do.
const WIDE: usize = 4;
/// A diagram is too large long before a block is full.
const BLOCK_BITS: u32 = 24;
/// The last number stands for a leaf of the diagrams.
const MAX_BLOCKS: usize = 255;

pub(super) struct Numbered {
    /// Those that are in no block of their own are in the first.
    block_of: HashMap<NodeId, usize>,
    blocks: Vec<Vec<TimedObligation>>,
}

impl Numbered {
    pub(super) fn new(nodes: &Nodes, root: NodeId) -> Self {
        let mut numbered = Self { block_of: HashMap::new(), blocks: vec![Vec::new()] };
        numbered.assign(nodes, root, 0, None);
        numbered
    }

    /// `repeated` is the junction by which the nearest operator above joins what `id` leaves at different steps.
    fn assign(&mut self, nodes: &Nodes, id: NodeId, block: usize, mut repeated: Option<Junction>) {
        if self.block_of.try_insert(id, block).is_err() || !nodes.facts(id).future {
            return;
        }
        let operands = nodes.operands(id);
        let is_split = match nodes[id] {
            // With clocks, each step leaves obligations of its own, and those of the other junction must stay together.
            Node::Junction(junction, _) if nodes.facts(id).timed && repeated == Some(junction.dual()) => false,
            Node::Junction(..) => operands.iter().filter(|&&own| nodes.facts(own).future).count() >= WIDE,
            Node::UntilRelease(operator) => {
                repeated = Some(if operator.until { Junction::Or } else { Junction::And });
                false
            }
            _ => false,
        };
        for operand in operands {
            let has_own = is_split && nodes.facts(operand).future && self.blocks.len() < MAX_BLOCKS;
            self.blocks.extend(has_own.then(Vec::new));
            self.assign(nodes, operand, if has_own { self.blocks.len() - 1 } else { block }, repeated);
        }
    }

    pub(super) fn add(&mut self, obligation: TimedObligation) -> u32 {
        let block = self.block_of.get(&obligation.node).copied().unwrap_or(0);
        self.blocks[block].push(obligation);
        (block as u32) << BLOCK_BITS | (self.blocks[block].len() - 1) as u32
    }

    #[inline]
    pub(super) fn get(&self, var: u32) -> &TimedObligation {
        &self.blocks[(var >> BLOCK_BITS) as usize][(var & ((1 << BLOCK_BITS) - 1)) as usize]
    }
}

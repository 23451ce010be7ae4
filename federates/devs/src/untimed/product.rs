//! The product of a model's graph with an assertion's automaton, and the paths in it that break the assertion.

use fedmon_acceptor::internal::{Acceptor, TooLarge};

use super::graph::{Graph, Hop};
use super::limits::Limits;
use super::results::Progress;

const PAGE: usize = 512;
const NODES_PER_CHECK: usize = 1 << 16;
/// A mark from here up is that of a finished component: this for one that accepts nothing,
const REJECTING: u32 = u32::MAX;
/// and this plus a number for each one that accepts.
const ACCEPTING: u32 = 1 << 31;

/// A state of the model, and one of the automaton.
pub(super) type Node = (u32, u32);

/// Steps from the initial state, and those that then repeat.
#[derive(Default)]
pub(super) struct Lasso {
    pub(super) prefix: Vec<Hop>,
    pub(super) cycle: Vec<Hop>,
}

/// Why a search gave up.
pub(super) type Searched<T> = Result<T, String>;

/// A number for each node, which is 0 at first. Only the pages in use take memory.
#[derive(Default)]
struct Marks {
    pages: Vec<Vec<Option<Box<[u32; PAGE]>>>>,
    bytes: usize,
}

impl Marks {
    #[inline]
    fn get(&self, (state, own): Node) -> u32 {
        let page = self.pages.get(own as usize).and_then(|pages| pages.get(state as usize / PAGE)?.as_ref());
        page.map_or(0, |page| page[state as usize % PAGE])
    }

    #[inline]
    fn set(&mut self, (state, own): Node, mark: u32) {
        let (own, page) = (own as usize, state as usize / PAGE);
        if self.pages.len() <= own {
            self.pages.resize(own + 1, Vec::new());
        }
        if self.pages[own].len() <= page {
            self.bytes += 8 * (page + 1 - self.pages[own].len());
            self.pages[own].resize(page + 1, None);
        }
        let page = self.pages[own][page].get_or_insert_with(|| {
            self.bytes += 4 * PAGE;
            Box::new([0; PAGE])
        });
        page[state as usize % PAGE] = mark;
    }
}

/// A way through the product: where it starts and ends, its steps, and what the last one postpones.
struct Way {
    end: Node,
    hops: Vec<Hop>,
    postponed: u64,
}

/// A node on the path of the depth-first search, with its next edge and its next successor for that edge.
struct Frame {
    node: Node,
    position: u32,
    successor: u32,
    edge: usize,
}

pub(super) struct Product<'a> {
    graph: &'a Graph,
    limits: &'a Limits<'a>,
    /// The searches that share the memory.
    sharing: usize,
    acceptor: Acceptor<'a>,
    /// By label.
    classes: Vec<u32>,
}

fn too_large(_: TooLarge) -> String {
    "its automaton is too large".into()
}

impl<'a> Product<'a> {
    pub(super) fn new(graph: &'a Graph, mut acceptor: Acceptor<'a>, limits: &'a Limits<'a>, sharing: usize) -> Self {
        let classes = (0..graph.labels.len()).map(|label| acceptor.class(graph.letter(label))).collect();
        Self { graph, limits, sharing, acceptor, classes }
    }

    fn starts(&mut self) -> Searched<Vec<Node>> {
        Ok(self.acceptor.successors(0, self.classes[0]).map_err(too_large)?.iter().map(|&(own, _)| (0, own)).collect())
    }

    fn check(&self, bytes: usize) -> Searched<()> {
        let memory = (self.graph.bytes() + self.sharing * bytes) as u64;
        self.limits.check(Progress { states: self.graph.states.len() as u64, waiting: 0, memory, proving: true })
    }

    /// For the watcher: the shortest path after which the assertion is violated.
    pub(super) fn bad_prefix(&mut self) -> Searched<Option<Lasso>> {
        let starts = self.starts()?;
        if starts.contains(&(0, Acceptor::VIOLATED)) {
            return Ok(Some(Lasso::default()));
        }
        let way = self.shortest(&starts, |_| true, |_, (_, own), _| own == Acceptor::VIOLATED)?;
        Ok(way.map(|way| Lasso { prefix: way.hops, cycle: Vec::new() }))
    }

    /// For the refuter: a fair path that it accepts, with the shortest way to its cycle.
    pub(super) fn lasso(&mut self) -> Searched<Option<Lasso>> {
        let starts = self.starts()?;
        let Some(marks) = self.components(&starts)? else { return Ok(None) };
        let accepts = |node: Node| (ACCEPTING..REJECTING).contains(&marks.get(node));
        let entry = match starts.iter().find(|&&start| accepts(start)) {
            Some(&end) => Some(Way { end, hops: Vec::new(), postponed: 0 }),
            None => self.shortest(&starts, |_| true, |_, node, _| accepts(node))?,
        };
        let Some(Way { end: entry, hops: prefix, .. }) = entry else { return Ok(None) };

        // Go to the nearest step that pays something off, until all is paid, and then back.
        let (graph, inside) = (self.graph, |node| marks.get(node) == marks.get(entry));
        let (mut unpaid, mut at, mut cycle) = (vec![u64::MAX; 1 + graph.set_width], entry, Vec::new());
        while unpaid.iter().any(|&word| word != 0) || at != entry {
            let paid = unpaid.iter().all(|&word| word == 0);
            let helps = |hop, node, postponed| match paid {
                true => node == entry,
                false => owed(graph, hop, postponed).zip(&unpaid).any(|(owed, unpaid)| unpaid & !owed != 0),
            };
            let Some(way) = self.shortest(&[at], inside, helps)? else { break };
            unpaid
                .iter_mut()
                .zip(owed(graph, way.hops[way.hops.len() - 1], way.postponed))
                .for_each(|(unpaid, owed)| *unpaid &= owed);
            cycle.extend(way.hops);
            at = way.end;
        }
        Ok(Some(Lasso { prefix, cycle }.tightened()))
    }

    /// Breadth first through `allowed` nodes, to the first step that is a `goal`.
    fn shortest(
        &mut self,
        starts: &[Node],
        allowed: impl Fn(Node) -> bool,
        goal: impl Fn(Hop, Node, u64) -> bool,
    ) -> Searched<Option<Way>> {
        // Each node with the position of the one before it, and the step's ordinal there.
        let mut queue: Vec<(Node, u32, u32)> = starts.iter().map(|&start| (start, u32::MAX, 0)).collect();
        let mut seen = Marks::default();
        starts.iter().for_each(|&start| seen.set(start, 1));
        let mut position = 0;
        while let Some(&((source, own), ..)) = queue.get(position) {
            if (position + 1).is_multiple_of(NODES_PER_CHECK) {
                self.check(seen.bytes + size_of_val(&queue[..]))?;
            }
            for (edge, ordinal) in self.graph.edges[self.graph.edges_of(source)].iter().zip(0..) {
                for &(next, postponed) in
                    self.acceptor.successors(own, self.classes[edge.label as usize]).map_err(too_large)?
                {
                    let (hop, node) = (Hop { source, ordinal }, (edge.target, next));
                    if allowed(node) && goal(hop, node, postponed) {
                        let (mut hops, mut at) = (vec![hop], queue[position]);
                        while let Some(&before) = queue.get(at.1 as usize) {
                            hops.push(Hop { source: before.0.0, ordinal: at.2 });
                            at = before;
                        }
                        hops.reverse();
                        return Ok(Some(Way { end: node, hops, postponed }));
                    }
                    if allowed(node) && seen.get(node) == 0 {
                        seen.set(node, 1);
                        queue.push((node, position as u32, ordinal));
                    }
                }
            }
            position += 1;
        }
        Ok(None)
    }

    /// Marks the strongly connected components, if any accepts. One does if nothing is owed
    /// on all of its steps. This is the path-based search, with Couvreur's sets on its roots.
    fn components(&mut self, starts: &[Node]) -> Searched<Option<Marks>> {
        let (graph, width) = (self.graph, 1 + self.graph.set_width);
        let (mut marks, mut accepting, mut visited) = (Marks::default(), 0, 0usize);
        let (mut open, mut path, mut roots) = (Vec::<Node>::new(), Vec::<Frame>::new(), Vec::<u32>::new());
        // For each root: what the step into it owes, and what all steps inside its component do.
        let (mut debts, mut debt) = (Vec::<u64>::new(), vec![0; width]);
        let mut starts = starts.iter();
        loop {
            let node = match path.last_mut() {
                None => match starts.find(|&&start| marks.get(start) == 0) {
                    Some(&start) => start,
                    None => return Ok((accepting > 0).then_some(marks)),
                },
                Some(frame) => {
                    let Some((hop, node, postponed)) = self.next(frame)? else {
                        if let Some(root) = roots.pop_if(|root| *root == frame.position) {
                            let accepts = debts[debts.len() - width..].iter().all(|&word| word == 0);
                            accepting += u32::from(accepts);
                            open.drain(root as usize - 1..).for_each(|node| {
                                marks.set(node, if accepts { ACCEPTING + accepting } else { REJECTING })
                            });
                            debts.truncate(debts.len() - 2 * width);
                        }
                        path.pop();
                        continue;
                    };
                    let mark = marks.get(node);
                    if mark >= ACCEPTING {
                        continue;
                    }
                    debt.iter_mut().zip(owed(graph, hop, postponed)).for_each(|(debt, owed)| *debt = owed);
                    if mark != 0 {
                        while roots.pop_if(|root| *root > mark).is_some() {
                            let merged = debts.len() - 2 * width;
                            (0..width)
                                .for_each(|word| debt[word] &= debts[merged + word] & debts[merged + width + word]);
                            debts.truncate(merged);
                        }
                        let inside = debts.len() - width;
                        debts[inside..].iter_mut().zip(&debt).for_each(|(inside, debt)| *inside &= debt);
                        continue;
                    }
                    node
                }
            };
            open.push(node);
            marks.set(node, open.len() as u32);
            roots.push(open.len() as u32);
            debts.extend(debt.iter().copied().chain(std::iter::repeat_n(u64::MAX, width)));
            path.push(Frame { node, position: open.len() as u32, successor: 0, edge: graph.edges_of(node.0).start });
            visited += 1;
            if visited.is_multiple_of(NODES_PER_CHECK) {
                self.check(marks.bytes + size_of_val(&open[..]) + size_of_val(&path[..]) + size_of_val(&debts[..]))?;
                if open.len() + NODES_PER_CHECK >= ACCEPTING as usize {
                    return Err("its product with the model has too many states".into());
                }
            }
        }
    }

    #[inline(always)]
    fn next(&mut self, frame: &mut Frame) -> Searched<Option<(Hop, Node, u64)>> {
        let ((source, own), edges) = (frame.node, self.graph.edges_of(frame.node.0));
        while frame.edge < edges.end {
            let edge = self.graph.edges[frame.edge];
            let successors = self.acceptor.successors(own, self.classes[edge.label as usize]).map_err(too_large)?;
            if let Some(&(next, postponed)) = successors.get(frame.successor as usize) {
                frame.successor += 1;
                return Ok(Some((
                    Hop { source, ordinal: (frame.edge - edges.start) as u32 },
                    (edge.target, next),
                    postponed,
                )));
            }
            (frame.edge, frame.successor) = (frame.edge + 1, 0);
        }
        Ok(None)
    }
}

/// What a step leaves owing: the eventualities that it postpones, and the components that it passes over.
#[inline(always)]
fn owed(graph: &Graph, hop: Hop, postponed: u64) -> impl Iterator<Item = u64> {
    let label = graph.edges[graph.edges_of(hop.source).start + hop.ordinal as usize].label;
    let able = &graph.able[hop.source as usize * graph.set_width..][..graph.set_width];
    let served = &graph.labels.get(label as usize)[graph.letter_width..];
    std::iter::once(postponed).chain(able.iter().zip(served).map(|(able, served)| able & !served))
}

impl Lasso {
    /// The same endless path in the fewest steps. The automaton may have needed more to close its own cycle.
    fn tightened(mut self) -> Self {
        let length = self.cycle.len();
        let repeats =
            |&period: &usize| length.is_multiple_of(period) && self.cycle[period..] == self.cycle[..length - period];
        self.cycle.truncate((1..length).find(repeats).unwrap_or(length));
        let shared = self.prefix.iter().rev().zip(self.cycle.iter().rev().cycle()).take_while(|(a, b)| a == b).count();
        self.prefix.truncate(self.prefix.len() - shared);
        let period = self.cycle.len().max(1);
        self.cycle.rotate_right(shared % period);
        self
    }
}

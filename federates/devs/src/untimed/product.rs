//! The product of a model's graph with an assertion's automaton, explored on the fly.
//!
//! A breadth-first search finds a shortest bad prefix. Couvreur's SCC-based emptiness check for generalized Büchi
//! automata finds an accepting lasso. Weak fairness adds one acceptance set for each component of the model.

use fedmon_acceptor::internal::{Acceptor, TooLarge};

use super::graph::{EdgeId, Graph};
use super::limits::Limits;
use super::results::Progress;

const PAGE: usize = 512;
const NODES_PER_CHECK: usize = 1 << 16;
/// The mark of the nodes of a completed strongly connected component (SCC) that is not accepting.
const REJECTING: u32 = u32::MAX;
/// The nodes of the nth accepting SCC are marked with this plus n. Lower marks are positions on the search's stack.
const ACCEPTING: u32 = 1 << 31;

/// A state of the model, and one of the automaton.
pub(super) type Node = (u32, u32);

/// An ultimately periodic path: a prefix from the initial state, and a cycle that repeats.
#[derive(Default)]
pub(super) struct Lasso {
    pub(super) prefix: Vec<EdgeId>,
    pub(super) cycle: Vec<EdgeId>,
}

/// The error is the reason why the search gave up.
pub(super) type SearchResult<T> = Result<T, String>;

/// A number for each node, which is 0 at first. Only the pages in use take memory.
#[derive(Default)]
struct Marks {
    pages: Vec<Vec<Option<Box<[u32; PAGE]>>>>,
    bytes: usize,
}

impl Marks {
    #[inline]
    fn get(&self, (state, automaton_state): Node) -> u32 {
        let page =
            self.pages.get(automaton_state as usize).and_then(|pages| pages.get(state as usize / PAGE)?.as_ref());
        page.map_or(0, |page| page[state as usize % PAGE])
    }

    #[inline]
    fn set(&mut self, (state, automaton_state): Node, mark: u32) {
        let (automaton_state, page) = (automaton_state as usize, state as usize / PAGE);
        if self.pages.len() <= automaton_state {
            self.pages.resize(automaton_state + 1, Vec::new());
        }
        if self.pages[automaton_state].len() <= page {
            self.bytes += 8 * (page + 1 - self.pages[automaton_state].len());
            self.pages[automaton_state].resize(page + 1, None);
        }
        let page = self.pages[automaton_state][page].get_or_insert_with(|| {
            self.bytes += 4 * PAGE;
            Box::new([0; PAGE])
        });
        page[state as usize % PAGE] = mark;
    }
}

/// A finite path in the product: its last node, its transitions, and the eventualities that the last one postpones.
struct Segment {
    end: Node,
    edge_ids: Vec<EdgeId>,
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
    /// How many concurrent searches share the memory limit.
    sharing: usize,
    acceptor: Acceptor<'a>,
    /// The automaton's letter class for each label of the graph.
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

    fn starts(&mut self) -> SearchResult<Vec<Node>> {
        Ok(self
            .acceptor
            .successors(0, self.classes[0])
            .map_err(too_large)?
            .iter()
            .map(|&(automaton_state, _)| (0, automaton_state))
            .collect())
    }

    fn check(&self, bytes: usize) -> SearchResult<()> {
        let memory = (self.graph.bytes() + self.sharing * bytes) as u64;
        self.limits.check(Progress { states: self.graph.states.len() as u64, waiting: 0, memory, proving: true })
    }

    /// With the automaton of bad prefixes: a shortest path after which the assertion is violated.
    pub(super) fn bad_prefix(&mut self) -> SearchResult<Option<Lasso>> {
        let starts = self.starts()?;
        if starts.contains(&(0, Acceptor::VIOLATED)) {
            return Ok(Some(Lasso::default()));
        }
        let segment =
            self.shortest(&starts, |_| true, |_, (_, automaton_state), _| automaton_state == Acceptor::VIOLATED)?;
        Ok(segment.map(|segment| Lasso { prefix: segment.edge_ids, cycle: Vec::new() }))
    }

    /// With the automaton of the negation: a fair accepting lasso, with a shortest prefix.
    pub(super) fn lasso(&mut self) -> SearchResult<Option<Lasso>> {
        let starts = self.starts()?;
        let Some(marks) = self.mark_sccs(&starts)? else { return Ok(None) };
        let accepts = |node: Node| (ACCEPTING..REJECTING).contains(&marks.get(node));
        let entry = match starts.iter().find(|&&start| accepts(start)) {
            Some(&end) => Some(Segment { end, edge_ids: Vec::new(), postponed: 0 }),
            None => self.shortest(&starts, |_| true, |_, node, _| accepts(node))?,
        };
        let Some(Segment { end: entry, edge_ids: prefix, .. }) = entry else { return Ok(None) };

        // Go to the nearest transition in an unvisited acceptance set until all are visited, then close the cycle.
        let (graph, inside) = (self.graph, |node| marks.get(node) == marks.get(entry));
        let (mut unvisited, mut at, mut cycle) = (vec![u64::MAX; 1 + graph.set_width], entry, Vec::new());
        while unvisited.iter().any(|&word| word != 0) || at != entry {
            let all_visited = unvisited.iter().all(|&word| word == 0);
            let is_goal = |edge_id, node, postponed| match all_visited {
                true => node == entry,
                false => missed_sets(graph, edge_id, postponed)
                    .zip(&unvisited)
                    .any(|(missed_sets, unvisited)| unvisited & !missed_sets != 0),
            };
            let Some(segment) = self.shortest(&[at], inside, is_goal)? else { break };
            unvisited
                .iter_mut()
                .zip(missed_sets(graph, segment.edge_ids[segment.edge_ids.len() - 1], segment.postponed))
                .for_each(|(unvisited, missed_sets)| *unvisited &= missed_sets);
            cycle.extend(segment.edge_ids);
            at = segment.end;
        }
        Ok(Some(Lasso { prefix, cycle }.minimized()))
    }

    /// Breadth first through `allowed` nodes, to the first step that is a `goal`.
    fn shortest(
        &mut self,
        starts: &[Node],
        allowed: impl Fn(Node) -> bool,
        goal: impl Fn(EdgeId, Node, u64) -> bool,
    ) -> SearchResult<Option<Segment>> {
        // Each node with the position of the one before it, and the step's ordinal there.
        let mut queue: Vec<(Node, u32, u32)> = starts.iter().map(|&start| (start, u32::MAX, 0)).collect();
        let mut seen = Marks::default();
        starts.iter().for_each(|&start| seen.set(start, 1));
        let mut position = 0;
        while let Some(&((source, automaton_state), ..)) = queue.get(position) {
            if (position + 1).is_multiple_of(NODES_PER_CHECK) {
                self.check(seen.bytes + size_of_val(&queue[..]))?;
            }
            for (edge, ordinal) in self.graph.edges[self.graph.edges_of(source)].iter().zip(0..) {
                for &(next, postponed) in
                    self.acceptor.successors(automaton_state, self.classes[edge.label as usize]).map_err(too_large)?
                {
                    let (edge_id, node) = (EdgeId { source, ordinal }, (edge.target, next));
                    if allowed(node) && goal(edge_id, node, postponed) {
                        let (mut edge_ids, mut at) = (vec![edge_id], queue[position]);
                        while let Some(&before) = queue.get(at.1 as usize) {
                            edge_ids.push(EdgeId { source: before.0.0, ordinal: at.2 });
                            at = before;
                        }
                        edge_ids.reverse();
                        return Ok(Some(Segment { end: node, edge_ids, postponed }));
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

    /// Marks the SCCs, or returns `None` if none is accepting, that is, has a transition in every acceptance set.
    /// This is the path-based SCC search, with Couvreur's acceptance sets on its stack of roots.
    fn mark_sccs(&mut self, starts: &[Node]) -> SearchResult<Option<Marks>> {
        let (graph, width) = (self.graph, 1 + self.graph.set_width);
        let (mut marks, mut accepting, mut visited) = (Marks::default(), 0, 0usize);
        let (mut open, mut path, mut roots) = (Vec::<Node>::new(), Vec::<Frame>::new(), Vec::<u32>::new());
        // For each root: the acceptance sets missed by the transition into it, and by all transitions inside its SCC.
        let (mut root_misses, mut misses) = (Vec::<u64>::new(), vec![0; width]);
        let mut starts = starts.iter();
        loop {
            let node = match path.last_mut() {
                None => match starts.find(|&&start| marks.get(start) == 0) {
                    Some(&start) => start,
                    None => return Ok((accepting > 0).then_some(marks)),
                },
                Some(frame) => {
                    let Some((edge_id, node, postponed)) = self.next(frame)? else {
                        if let Some(root) = roots.pop_if(|root| *root == frame.position) {
                            let accepts = root_misses[root_misses.len() - width..].iter().all(|&word| word == 0);
                            accepting += u32::from(accepts);
                            open.drain(root as usize - 1..).for_each(|node| {
                                marks.set(node, if accepts { ACCEPTING + accepting } else { REJECTING })
                            });
                            root_misses.truncate(root_misses.len() - 2 * width);
                        }
                        path.pop();
                        continue;
                    };
                    let mark = marks.get(node);
                    if mark >= ACCEPTING {
                        continue;
                    }
                    misses
                        .iter_mut()
                        .zip(missed_sets(graph, edge_id, postponed))
                        .for_each(|(misses, missed_sets)| *misses = missed_sets);
                    if mark != 0 {
                        while roots.pop_if(|root| *root > mark).is_some() {
                            let merged = root_misses.len() - 2 * width;
                            (0..width).for_each(|word| {
                                misses[word] &= root_misses[merged + word] & root_misses[merged + width + word]
                            });
                            root_misses.truncate(merged);
                        }
                        let inside = root_misses.len() - width;
                        root_misses[inside..].iter_mut().zip(&misses).for_each(|(inside, misses)| *inside &= misses);
                        continue;
                    }
                    node
                }
            };
            open.push(node);
            marks.set(node, open.len() as u32);
            roots.push(open.len() as u32);
            root_misses.extend(misses.iter().copied().chain(std::iter::repeat_n(u64::MAX, width)));
            path.push(Frame { node, position: open.len() as u32, successor: 0, edge: graph.edges_of(node.0).start });
            visited += 1;
            if visited.is_multiple_of(NODES_PER_CHECK) {
                self.check(
                    marks.bytes + size_of_val(&open[..]) + size_of_val(&path[..]) + size_of_val(&root_misses[..]),
                )?;
                if open.len() + NODES_PER_CHECK >= ACCEPTING as usize {
                    return Err("its product with the model has too many states".into());
                }
            }
        }
    }

    #[inline(always)]
    fn next(&mut self, frame: &mut Frame) -> SearchResult<Option<(EdgeId, Node, u64)>> {
        let ((source, automaton_state), edges) = (frame.node, self.graph.edges_of(frame.node.0));
        while frame.edge < edges.end {
            let edge = self.graph.edges[frame.edge];
            let successors =
                self.acceptor.successors(automaton_state, self.classes[edge.label as usize]).map_err(too_large)?;
            if let Some(&(next, postponed)) = successors.get(frame.successor as usize) {
                frame.successor += 1;
                return Ok(Some((
                    EdgeId { source, ordinal: (frame.edge - edges.start) as u32 },
                    (edge.target, next),
                    postponed,
                )));
            }
            (frame.edge, frame.successor) = (frame.edge + 1, 0);
        }
        Ok(None)
    }
}

/// The acceptance sets that a transition misses: postponed eventualities, and enabled components that make no progress.
#[inline(always)]
fn missed_sets(graph: &Graph, edge_id: EdgeId, postponed: u64) -> impl Iterator<Item = u64> {
    let label = graph.edges[graph.edges_of(edge_id.source).start + edge_id.ordinal as usize].label;
    let enabled = &graph.enabled[edge_id.source as usize * graph.set_width..][..graph.set_width];
    let progressed = &graph.labels.get(label as usize)[graph.letter_width..];
    std::iter::once(postponed).chain(enabled.iter().zip(progressed).map(|(enabled, progressed)| enabled & !progressed))
}

impl Lasso {
    /// The same infinite path in the fewest steps. The automaton may have needed more to close its own cycle.
    fn minimized(mut self) -> Self {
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

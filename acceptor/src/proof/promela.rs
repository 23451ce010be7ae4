//! An instance for SPIN: a flag for each atom and past operator, and a formula over the flags.

use super::instance::{Instance, bit};
use crate::formula::{Atom, Range, Term, Test, When};
use crate::logic::{Node, NodeId, Prop};
use crate::run::{Arithmetic, Value};
use crate::syntax::ast::Junction;
use crate::syntax::words::Keyword;

type Flag = (String, bool, String);

/// How a model's names are written in Promela.
pub trait Spelling {
    /// A variable's value after the step or before it, and the condition that it has one.
    fn variable(&mut self, name: &str, before: bool) -> Option<(String, String)>;

    /// That the event occurs with these data, each given by its name or else its position. `None` if it is no event.
    fn event(&mut self, name: &str, data: &[(Option<&str>, usize, String)]) -> Option<String>;

    fn symbol(&mut self, text: &str) -> Option<String>;
}

impl Instance {
    /// The flags, each with its value at step 0, whose letter is `first`, and with its new value, in the order in which
    /// a step must set them; and the formula. The flags' names start with `stem`. `None` if it needs fractions or text.
    pub fn promela(&self, stem: &str, first: &[u64], spelling: &mut dyn Spelling) -> Option<(Vec<Flag>, String)> {
        let (mut flags, mut values) = (Vec::new(), Vec::new());
        for (prop, kind) in self.nodes.props() {
            let flag = format!("{stem}{}", prop.index());
            let value = match (kind, self.bits[prop.index()]) {
                (Prop::Atom(atom), Some(position)) => {
                    flags.push((flag, bit(first, position), condition(atom, spelling)?));
                    bit(first, position)
                }
                (Prop::Since(since), _) => {
                    let memory = if since.previously { format!("{flag}_now") } else { flag.clone() };
                    let (hold, goal) = (self.ltl(since.hold, stem), self.ltl(since.goal, stem));
                    let now = self.truth(since.goal, &|prop| values[prop]);
                    flags.extend(since.previously.then(|| (flag, false, memory.clone())));
                    flags.push((memory.clone(), now, format!("({goal} || ({memory} && {hold}))")));
                    now && !since.previously
                }
                _ => {
                    flags.push((flag, false, "false".into()));
                    false
                }
            };
            values.push(value);
        }
        Some((flags, self.ltl(self.root, stem)))
    }

    fn ltl(&self, id: NodeId, stem: &str) -> String {
        let of = |id| self.ltl(id, stem);
        match &self.nodes[id] {
            Node::Literal(prop, true) => format!("{stem}{}", prop.index()),
            Node::Literal(prop, false) => format!("(!{stem}{})", prop.index()),
            Node::Junction(junction, operands) => {
                let operands: Vec<_> = operands.iter().map(|&operand| of(operand)).collect();
                format!("({})", operands.join(if *junction == Junction::And { " && " } else { " || " }))
            }
            Node::Next { body, .. } => format!("(X {})", of(*body)),
            Node::UntilRelease(operator)
                if operator.left == NodeId::constant(operator.until) && operator.strong == operator.until =>
            {
                format!("({} {})", if operator.until { "<>" } else { "[]" }, of(operator.right))
            }
            Node::UntilRelease(operator) if !operator.until => format!("(!{})", of(!id)),
            Node::UntilRelease(operator) if operator.strong => {
                format!("({} U {})", of(operator.left), of(operator.right))
            }
            Node::UntilRelease(operator) => format!("({1} V ({0} || {1}))", of(operator.left), of(operator.right)),
            Node::Const(_) | Node::Quantified(_) | Node::PastOfFuture(..) | Node::AtEnd(_) => {
                (id == NodeId::TRUE).to_string()
            }
        }
    }
}

fn condition(atom: &Atom, spelling: &mut dyn Spelling) -> Option<String> {
    let mut parts = Vec::new();
    let test = match atom {
        Atom::Name(named) => match spelling.event(&named.text, &[]) {
            Some(occurs) => occurs,
            None => format!("{} != 0", term(&Term::Signal(named.clone(), When::Now), spelling, &mut parts)?),
        },
        Atom::Truth(value) => format!("{} != 0", term(value, spelling, &mut parts)?),
        Atom::Compare(op, left, right) => {
            let (left, right) = (term(left, spelling, &mut parts)?, term(right, spelling, &mut parts)?);
            format!("{left} {} {right}", Keyword::Compare(*op).spelling())
        }
        Atom::Test(Test::In(range), terms) => {
            let value = term(&terms[0], spelling, &mut parts)?;
            let mut constant = |value: Value| term(&Term::Const(value), spelling, &mut parts);
            match **range {
                Range::Integers(low, high) => {
                    format!("{} <= {value} && {value} <= {}", constant(low.into())?, constant(high.into())?)
                }
                _ => {
                    let cases =
                        range.constants().into_iter().map(|member| Some(format!("{value} == {}", constant(member)?)));
                    format!("({})", cases.collect::<Option<Vec<_>>>()?.join(" || "))
                }
            }
        }
        Atom::Test(..) => return None,
        Atom::Event(pattern) => {
            let mut data = Vec::new();
            for (at, argument) in pattern.arguments.iter().enumerate() {
                if let Some(value) = &argument.term {
                    data.push((
                        argument.field.as_ref().map(|field| field.text.as_str()),
                        at,
                        term(value, spelling, &mut parts)?,
                    ));
                }
            }
            spelling.event(&pattern.event.text, &data)?
        }
    };
    parts.retain(|part| part != "true");
    parts.push(test);
    Some(format!("({})", parts.join(" && ")))
}

/// `needs` gets the conditions under which the term has a value.
fn term(own: &Term, spelling: &mut dyn Spelling, needs: &mut Vec<String>) -> Option<String> {
    Some(match own {
        Term::Const(Value::Int(int)) => format!("({})", i32::try_from(*int).ok()?),
        Term::Const(Value::Bool(truth)) => truth.to_string(),
        Term::Const(Value::Text(text)) => spelling.symbol(text)?,
        Term::Signal(named, when) => {
            let (value, is_set) = spelling.variable(&named.text, *when == When::Before)?;
            needs.push(is_set);
            value
        }
        Term::Negate(operand) => format!("(0 - {})", term(operand, spelling, needs)?),
        Term::Abs(operand) => format!("({0} < 0 -> 0 - {0} : {0})", term(operand, spelling, needs)?),
        Term::Arithmetic(op, pair) => {
            let (a, b) = (term(&pair[0], spelling, needs)?, term(&pair[1], spelling, needs)?);
            needs.extend((*op == Arithmetic::Rem).then(|| format!("{b} != 0")));
            (*op != Arithmetic::Div).then(|| op.promela(&a, &b))?
        }
        _ => return None,
    })
}

impl Arithmetic {
    /// On whole numbers. A quotient is rounded down, and a remainder takes the divisor's sign.
    pub fn promela(self, a: &str, b: &str) -> String {
        match self {
            Self::Add | Self::Sub | Self::Mul => format!("({a} {} {b})", Keyword::Arithmetic(self).spelling()),
            Self::Div => format!("(({a} - {}) / {b})", Self::Rem.promela(a, b)),
            Self::Rem => format!("(({a} % {b} + {b}) % {b})"),
            Self::Min => format!("({a} < {b} -> {a} : {b})"),
            Self::Max => format!("({a} > {b} -> {a} : {b})"),
        }
    }
}

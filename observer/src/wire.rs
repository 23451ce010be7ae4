//! Between the protocol's types and the acceptor's.

use fedmon_acceptor::{Decimal, Moment, Notice, Outcome, Stamp, Value, Verdict};
use fedmon_proto::v1 as proto;
use fedmon_proto::v1::observer_message::Kind;
use fedmon_proto::v1::{datum, verdict};

#[inline]
pub(crate) fn read_decimal(decimal: proto::Decimal) -> Result<Decimal, String> {
    Decimal::from_nanos(decimal.to_nanos()).ok_or_else(|| "a decimal is beyond ±10^27".into())
}

pub(crate) fn read_stamp(stamp: proto::Stamp) -> Result<Stamp, String> {
    Ok(Stamp::new(read_decimal(stamp.time.unwrap_or_default())?, stamp.index))
}

#[inline]
pub(crate) fn read_value(value: Option<&datum::Value>) -> Result<Option<Value>, String> {
    Ok(match value {
        Some(&datum::Value::Boolean(truth)) => Some(truth.into()),
        Some(&datum::Value::Integer(integer)) => Some(integer.into()),
        Some(&datum::Value::Real(real)) => (!real.is_nan()).then(|| real.into()),
        Some(datum::Value::Text(text)) => Some(text.as_str().into()),
        Some(&datum::Value::Decimal(decimal)) => Some(read_decimal(decimal)?.into()),
        None => None,
    })
}

pub(crate) fn decimal(decimal: Decimal) -> Option<proto::Decimal> {
    proto::Decimal::from_nanos(decimal.nanos())
}

pub(crate) fn stamp(stamp: Stamp) -> proto::Stamp {
    proto::Stamp { time: decimal(stamp.time), index: stamp.index }
}

fn moment(moment: Moment) -> proto::Moment {
    proto::Moment { step: moment.step, stamp: Some(stamp(moment.stamp)) }
}

pub(crate) fn datum(name: u32, value: Option<&Value>) -> proto::Datum {
    let value = value.and_then(|value| match value {
        Value::Bool(truth) => Some(datum::Value::Boolean(*truth)),
        Value::Int(integer) => Some(datum::Value::Integer(*integer)),
        Value::Float(real) => Some(datum::Value::Real(*real)),
        Value::Decimal(exact) => decimal(*exact).map(datum::Value::Decimal),
        Value::Text(text) => Some(datum::Value::Text(text.to_string())),
        other => Some(datum::Value::Text(other.to_string())),
    });
    proto::Datum { name, value }
}

fn verdict(assertion: &str, verdict: Verdict, at: Option<Moment>) -> proto::Verdict {
    let kind = match verdict {
        Verdict::Violated => verdict::Kind::Violated,
        Verdict::Satisfied => verdict::Kind::Satisfied,
        Verdict::Holds => verdict::Kind::Holds,
        Verdict::Pending => verdict::Kind::Pending,
        _ => verdict::Kind::Unknown,
    };
    proto::Verdict { assertion: assertion.into(), kind: kind.into(), decided_at: at.map(moment) }
}

pub(crate) fn notice(notice: &Notice) -> Option<Kind> {
    match notice {
        Notice::Verdict { assertion, verdict: kind, at, .. } => {
            Some(Kind::Verdict(verdict(assertion, *kind, Some(*at))))
        }
        Notice::Violation { assertion, violation, count, .. } => Some(Kind::Violation(proto::Violation {
            assertion: assertion.clone(),
            trigger: Some(moment(violation.trigger)),
            detected: Some(moment(violation.detected)),
            binding: violation.binding.iter().map(|(name, value)| (name.clone(), datum(0, Some(value)))).collect(),
            failed: violation.failed.clone(),
            deadline: violation.deadline.and_then(decimal),
            count: *count,
        })),
        _ => None,
    }
}

pub(crate) fn resigned(records: u64, outcome: Option<&Outcome>) -> Kind {
    let judgements = outcome.iter().flat_map(|outcome| &outcome.assertions);
    Kind::Resigned(proto::Resigned {
        records,
        verdicts: judgements
            .map(|judgement| verdict(&judgement.name, judgement.verdict, judgement.decided_at))
            .collect(),
        incomplete: outcome.is_some_and(|outcome| !outcome.is_complete()),
    })
}

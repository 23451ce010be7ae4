//! The monitor in a simulation's own loop. Plain numbers and text are converted here, and all else by the package.

use std::sync::{Mutex, PoisonError};

use fedmon::acceptor::{Field, Name, Notice};
use fedmon::internal::embedding::Stepped;
use fedmon::{Stamp, Step, Time, Value};
use hashbrown::HashMap;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple};

use crate::errors::invalid;
use crate::results::Report;
use crate::{GivenDocument, worker};

/// An assertion that is longer, with its definitions expanded, may need more stack than a Python thread has.
const SHORT_FORMULA_BYTES: usize = 2_000;

/// An assertion's name, a violation as JSON, and for how many triggers it stands.
type Violations = Option<Vec<(String, String, u64)>>;

#[pyclass(module = "fedmon._engine")]
pub(crate) struct Monitor(Mutex<State>);

struct State {
    stepped: Stepped,
    names: HashMap<String, Name>,
    /// By position, the names that the last step set. A loop gives the very same objects again and again.
    recent: Vec<(Py<PyAny>, Name)>,
    step: Step,
    data: Vec<Field>,
    earliest: Stamp,
    tells: bool,
    needs_large_stack: bool,
}

#[pymethods]
impl Monitor {
    /// If it `tells`, each call gives the violations that it made certain.
    #[new]
    fn new(py: Python<'_>, spec: GivenDocument, flags: Vec<String>, tells: bool) -> PyResult<Self> {
        worker::run(py, Vec::new(), |_| {
            let stepped = Stepped::new(spec.into(), &flags, tells)?;
            let is_long = |own: &fedmon::acceptor::Assertion| own.formula().len() > SHORT_FORMULA_BYTES;
            Ok(Self(Mutex::new(State {
                needs_large_stack: stepped.monitor.spec().assertions().iter().any(is_long),
                stepped,
                names: HashMap::new(),
                recent: Vec::new(),
                step: Step::default(),
                data: Vec::new(),
                earliest: Stamp::new(-Time::MAX, 0),
                tells,
            })))
        })
    }

    fn set(&mut self, time: &Bound<PyAny>, variable: &Bound<PyAny>, value: &Bound<PyAny>) -> PyResult<Violations> {
        let state = self.begin(time)?;
        state.set(variable, value)?;
        state.judge(time.py())
    }

    fn emit(
        &mut self,
        time: &Bound<PyAny>,
        event: &Bound<PyAny>,
        data: &Bound<PyAny>,
        fields: &Bound<PyAny>,
    ) -> PyResult<Violations> {
        let state = self.begin(time)?;
        state.emit(event, &[data, fields])?;
        state.judge(time.py())
    }

    #[pyo3(signature = (time, values = None, events = None))]
    fn step(
        &mut self,
        time: &Bound<PyAny>,
        values: Option<&Bound<PyAny>>,
        events: Option<&Bound<PyAny>>,
    ) -> PyResult<Violations> {
        let state = self.begin(time)?;
        if let Some(values) = values {
            for_each_pair(values, |variable, value| state.set(variable, value))?;
        }
        if let Some(events) = events {
            for_each_pair(events, |event, data| state.emit(event, &[data]))?;
        }
        state.judge(time.py())
    }

    fn promise(&mut self, before: &Bound<PyAny>) -> PyResult<Violations> {
        let is_for_ever = before.cast::<PyFloat>().is_ok_and(|time| time.value() == f64::INFINITY);
        let (time, state) = (if is_for_ever { Time::MAX } else { to_time(before)? }, self.state());
        state.earliest = state.earliest.max(Stamp::new(time, 0));
        state.run(before.py(), |stepped, _| stepped.monitor.promise(time))?;
        Ok(state.violations())
    }

    fn result(&mut self, py: Python<'_>) -> PyResult<Report> {
        let stepped = &mut self.state().stepped;
        worker::run(py, Vec::new(), |_| Ok(stepped.result().into()))
    }
}

impl Monitor {
    fn state(&mut self) -> &mut State {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    #[inline(always)]
    fn begin(&mut self, time: &Bound<PyAny>) -> PyResult<&mut State> {
        let (time, state) = (to_time(time)?, self.state());
        match state.earliest.time {
            Time::MAX => return Err(invalid("it was promised that no more steps would come")),
            reached if time < reached => return Err(invalid(format!("time goes back from {reached} to {time}"))),
            _ => {}
        }
        state.step.clear();
        state.step.stamp = state.earliest.max(Stamp::new(time, 0));
        Ok(state)
    }
}

impl State {
    fn name(&mut self, name: &Bound<PyAny>) -> PyResult<Name> {
        let text = name.cast::<PyString>().ok().and_then(|text| text.to_str().ok()).filter(|text| !text.is_empty());
        let text = text.ok_or_else(|| invalid(format!("a name must be a str that is not empty, not {name:?}")))?;
        if let Some(&known) = self.names.get(text) {
            return Ok(known);
        }
        let new = self.stepped.monitor.spec().names().admit(text).map_err(invalid)?;
        self.names.insert(text.into(), new);
        Ok(new)
    }

    #[inline(always)]
    fn set(&mut self, variable: &Bound<PyAny>, value: &Bound<PyAny>) -> PyResult<()> {
        let position = self.step.assignments().len();
        let name = match self.recent.get(position) {
            Some((known, name)) if known.is(variable) => *name,
            _ => self.remember(position, variable)?,
        };
        let place = self.step.place(name);
        if value.is_exact_instance_of::<PyBool>() {
            *place = Some(Value::Bool(value.is(&*PyBool::new(value.py(), true))));
        } else {
            *place = to_value(value, variable)?;
        }
        Ok(())
    }

    #[inline(never)]
    fn remember(&mut self, position: usize, variable: &Bound<PyAny>) -> PyResult<Name> {
        let name = self.name(variable)?;
        match self.recent.get_mut(position) {
            Some(old) => *old = (variable.clone().unbind(), name),
            None => self.recent.push((variable.clone().unbind(), name)),
        }
        Ok(name)
    }

    /// Each of `parts` has data by position, or by name.
    fn emit(&mut self, event: &Bound<PyAny>, parts: &[&Bound<PyAny>]) -> PyResult<()> {
        let name = self.name(event)?;
        self.data.clear();
        for part in parts {
            if part.is_instance_of::<PyTuple>() || part.is_instance_of::<PyList>() {
                for datum in part.try_iter()? {
                    self.data.push(Field { name: None, value: to_value(&datum?, event)? });
                }
                continue;
            }
            for_each_pair(part, |field, datum| {
                let name = Some(self.name(field)?);
                self.data.push(Field { name, value: to_value(datum, field)? });
                Ok(())
            })?;
        }
        self.step.emit(name, self.data.drain(..));
        Ok(())
    }

    #[inline(always)]
    fn judge(&mut self, py: Python<'_>) -> PyResult<Violations> {
        self.earliest = self.step.stamp.next();
        self.run(py, |stepped, step| stepped.monitor.step(step))?.map_err(invalid)?;
        Ok(self.violations())
    }

    fn run<T: Send>(&mut self, py: Python<'_>, work: impl FnOnce(&mut Stepped, &Step) -> T + Send) -> PyResult<T> {
        let Self { stepped, step, .. } = self;
        if self.needs_large_stack {
            worker::run(py, Vec::new(), |_| Ok(work(stepped, step)))
        } else {
            Ok(work(stepped, step))
        }
    }

    fn violations(&mut self) -> Violations {
        if !self.tells {
            return None;
        }
        let mut found = Vec::new();
        for notice in self.stepped.monitor.take_notices() {
            if let Notice::Violation { assertion, violation, count, .. } = notice {
                found.push((assertion, fedmon::report::violation_json(&violation), count));
            }
        }
        (!found.is_empty()).then_some(found)
    }
}

/// `pairs` is `None`, a mapping, or an iterable of pairs.
#[inline(always)]
fn for_each_pair<'py>(
    pairs: &Bound<'py, PyAny>,
    mut take: impl FnMut(&Bound<'py, PyAny>, &Bound<'py, PyAny>) -> PyResult<()>,
) -> PyResult<()> {
    if pairs.is_none() {
        return Ok(());
    }
    if let Ok(dictionary) = pairs.cast::<PyDict>() {
        return dictionary.iter().try_for_each(|(key, value)| take(&key, &value));
    }
    let refusal = |_| invalid(format!("a mapping from names, or pairs, must stand in place of {pairs:?}"));
    let items = if pairs.hasattr("items")? { pairs.call_method0("items")? } else { pairs.clone() };
    for pair in items.try_iter().map_err(refusal)? {
        let (key, value): (Bound<PyAny>, Bound<PyAny>) = pair?.extract().map_err(refusal)?;
        take(&key, &value)?;
    }
    Ok(())
}

#[inline(always)]
fn to_time(time: &Bound<PyAny>) -> PyResult<Time> {
    let plain = if time.is_exact_instance_of::<PyInt>() {
        time.extract::<i64>().ok().map(Time::from)
    } else if time.is_exact_instance_of::<PyFloat>() {
        Time::from_f64(time.extract()?)
    } else {
        None
    };
    plain.map_or_else(|| to_any_time(time), Ok)
}

fn to_any_time(time: &Bound<PyAny>) -> PyResult<Time> {
    let nanos = time.py().import("fedmon._time")?.call_method1("to_nanos", (time,))?.extract()?;
    Time::from_nanos(nanos).ok_or_else(|| invalid("a time is out of range"))
}

/// NaN unsets, as in a trace.
fn to_value(value: &Bound<PyAny>, owner: &Bound<PyAny>) -> PyResult<Option<Value>> {
    let real = |real: f64| (!real.is_nan()).then_some(Value::Float(real));
    if let Ok(number) = value.cast::<PyFloat>() {
        return Ok(real(number.value()));
    }
    if let Ok(truth) = value.cast_exact::<PyBool>() {
        return Ok(Some(Value::Bool(truth.is_true())));
    }
    if let Some(number) = value.cast_exact::<PyInt>().ok().and_then(|number| number.extract().ok()) {
        return Ok(Some(Value::Int(number)));
    }
    if let Some(text) = value.cast_exact::<PyString>().ok().and_then(|text| text.to_str().ok()) {
        return Ok(Some(text.into()));
    }
    if value.is_none() {
        return Ok(None);
    }
    let checked =
        value.py().import("fedmon._values")?.call_method1("check", (value, format!("the value of {owner}")))?;
    let Some((kind, content)) = checked.extract::<Option<(String, Bound<PyAny>)>>()? else { return Ok(None) };
    Ok(match kind.as_str() {
        "boolean" => Some(Value::Bool(content.extract()?)),
        "integer" => Some(Value::Int(content.extract()?)),
        "real" => real(content.extract()?),
        "decimal" => Time::from_nanos(content.extract()?).map(Value::from),
        _ => Some(content.extract::<String>()?.as_str().into()),
    })
}

//! What each column of a table is, and how its cells make a record.

use fedmon_acceptor::{Field, Name, Step, Time, Value};

use super::numbers::is_ambiguous;
use super::spellings::Spellings;
use crate::trace::error::excerpt;
use crate::trace::jsonl::JsonLines;
use crate::trace::keys::looks_like_id;
use crate::trace::record::{Context, Timing};
use crate::trace::scalar::Rounded;
use crate::trace::times::titles;
use crate::trace::{parts, scalar};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Time,
    Index,
    Federate,
    Event,
    /// `data`: JSON, or one value.
    Data,
    /// `data.id`.
    Field(Name),
    Variable(Name),
    Skipped,
}

pub(crate) struct Column {
    pub(crate) role: Role,
    /// A whole number or a boolean in it is just that.
    pub(crate) is_plain: bool,
    /// Without any `data.` before it.
    title: String,
    is_text: bool,
    is_id: bool,
    is_named: bool,
    /// No other column's title is that of a part of it.
    may_have_parts: bool,
    has_parts: bool,
    is_complex: bool,
    has_lists: bool,
    spellings: Option<Box<Spellings>>,
    /// The first cell that is a number only with a `--decimal-mark`.
    ambiguous: Option<String>,
}

pub(crate) struct Columns {
    pub(crate) all: Vec<Column>,
    needs_time: bool,
    /// The columns that have the day, if the time column turns out to have only the clock.
    day: Vec<usize>,
    /// With such columns, the text of this row's time.
    clock: String,
    /// The column of which the time is a part.
    pub(super) around_time: Option<usize>,
    /// How many more rows are read in full. `None` once the columns that nothing uses are left out.
    full_rows: Option<usize>,
    /// What the cells of this row have given that cannot go into its record yet.
    federate: Option<Name>,
    event: Option<Name>,
    data: Vec<Field>,
}

impl Columns {
    /// `time` is the position of the time column.
    pub(crate) fn new(titles: &[&str], time: Option<usize>, context: &mut Context) -> Result<Self, String> {
        let has_events = titles.iter().any(|title| title.eq_ignore_ascii_case("event"));
        let mut counts = hashbrown::HashMap::new();
        let wholes: hashbrown::HashSet<_> =
            titles.iter().flat_map(|title| title.match_indices(['.', '[']).map(|(end, _)| &title[..end])).collect();
        let day = context.day_positions(titles, time);
        let has_key = context.options.keys.iter().any(|(_, key)| titles.contains(&key.as_str()));
        let mut all: Vec<Column> = Vec::new();
        for (position, &written) in titles.iter().enumerate() {
            let is_field = has_events && written.to_ascii_lowercase().starts_with("data.");
            let mut title = written[if is_field { "data.".len() } else { 0 }..].to_owned();
            let options = &context.options;
            let is_named = options.uses.as_ref().is_some_and(|uses| uses.names(&title));
            let count = *counts.entry(written).and_modify(|count| *count += 1).or_insert(1);
            let twice = || format!("the header has two columns called {}", excerpt(written));
            if count > 1 && !written.is_empty() {
                if is_named || options.keys.iter().any(|(_, key)| key == written) {
                    return Err(format!("{}; give one of them another title", twice()));
                }
                title += &format!(" ({count})");
                context.notes.push(format!("{}; the later is {}", twice(), excerpt(&title)));
            }
            let role = match written.to_ascii_lowercase().as_str() {
                _ if Some(position) == time => Role::Time,
                "" => Role::Skipped,
                _ if options.keys.iter().any(|(_, key)| key == written) => Role::Variable(context.names.get(&title)),
                "index" => Role::Index,
                "federate" if !has_key => Role::Federate,
                "event" => Role::Event,
                "data" if has_events => Role::Data,
                _ if is_field => Role::Field(context.names.get(&title)),
                _ => Role::Variable(context.names.get(&title)),
            };
            let holds_values = matches!(role, Role::Variable(_) | Role::Field(_));
            if !holds_values && role != Role::Skipped && all.iter().any(|column| column.role == role) {
                return Err(twice());
            }
            let (is_text, is_id) = (options.is_text(written) || options.is_text(&title), looks_like_id(&title));
            let is_equated = options.uses.as_ref().map_or(is_id, |uses| uses.equates(&title));
            let spellings = (holds_values && is_equated && !is_text).then(Box::default);
            if let (_, Some(unit)) = titles::without_unit(written) {
                context.about.units.push((title.clone(), unit.into()));
            }
            all.push(Column {
                role,
                is_plain: !is_text
                    && spellings.is_none()
                    && !day.contains(&position)
                    && (role != Role::Time || context.times.are_plain()),
                may_have_parts: !wholes.contains(written),
                title,
                is_text,
                is_id,
                is_named,
                has_parts: false,
                is_complex: false,
                has_lists: false,
                spellings,
                ambiguous: None,
            });
        }
        context.about.columns = titles.iter().map(|&title| title.into()).collect();
        if let Some(title) = time.map(|position| titles[position]) {
            context.about.time_column = Some(title.into());
            let is_of_ros = title == "%time" && titles.iter().any(|title| title.starts_with("field"));
            let unit = if is_of_ros { Some("ns") } else { titles::without_unit(title).1 };
            context.about.time_unit = unit.and_then(titles::time_unit);
            context.unknown_unit = unit.filter(|unit| titles::is_unknown_unit(unit)).map(Into::into);
        }
        let full_rows = Some(super::full_rows(all.len()));
        Ok(Self {
            all,
            needs_time: time.is_some(),
            day,
            clock: String::new(),
            around_time: None,
            full_rows,
            federate: None,
            event: None,
            data: Vec::new(),
        })
    }

    /// Call it before each row. True if it has just left out the columns that nothing uses.
    #[inline]
    pub(crate) fn count_row(&mut self, context: &Context) -> bool {
        let is_due = self.full_rows == Some(0);
        self.full_rows = self.full_rows.and_then(|rows| rows.checked_sub(1));
        if is_due {
            for (position, column) in self.all.iter_mut().enumerate() {
                if matches!(column.role, Role::Variable(_))
                    && !self.day.contains(&position)
                    && self.around_time != Some(position)
                    && context.options.may_skip(&column.title)
                {
                    column.role = Role::Skipped;
                }
            }
        }
        is_due
    }

    /// Whether rows need no longer be counted.
    pub(crate) fn are_chosen(&self) -> bool {
        self.full_rows.is_none()
    }

    /// Forgets the cells that were taken since the last row was finished.
    pub(crate) fn restart_row(&mut self) {
        (self.federate, self.event) = (None, None);
        self.data.clear();
        self.clock.clear();
    }

    /// Keeps the cell at `position`, which `text` spells, if it is the day.
    #[inline]
    pub(super) fn note_day(&self, position: usize, context: &mut Context, text: impl FnOnce() -> Option<String>) {
        if let Some(part) = self.day.iter().position(|&own| own == position)
            && let Some(text) = text()
        {
            context.times.set_day(part, text);
        }
    }

    pub(crate) fn take_text(
        &mut self,
        position: usize,
        cell: &str,
        context: &mut Context,
        record: &mut Step,
        timing: &mut Timing,
    ) -> Result<(), String> {
        self.note_day(position, context, || (!cell.is_empty()).then(|| cell.into()));
        let column = &mut self.all[position];
        match column.role {
            _ if cell.is_empty() => {}
            Role::Time if !self.day.is_empty() => cell.clone_into(&mut self.clock),
            Role::Time => timing.time = Some(read_time(cell, context)?),
            Role::Index => timing.index = Some(scalar::index(cell)?),
            Role::Federate => self.federate = Some(context.names.get(cell)),
            Role::Event => self.event = Some(context.names.get(cell)),
            Role::Data if cell.starts_with(['{', '[']) && !column.is_text => {
                JsonLines::parse_data(cell, &mut context.names, &mut self.data)?;
            }
            Role::Data => self.data.push(Field { name: None, value: column.value(cell, context) }),
            Role::Field(name) => self.data.push(Field { name: Some(name), value: column.value(cell, context) }),
            Role::Variable(name) => match column.value(cell, context) {
                value @ Some(Value::Text(_)) if column.may_have_parts && !column.is_text => {
                    column.set_with_parts(name, value, cell, context, record);
                }
                value if column.has_parts => column.set_with_parts(name, value, cell, context, record),
                value => *record.place(name) = value,
            },
            Role::Skipped => {}
        }
        Ok(())
    }

    /// For a table whose cells have types. `path` is that of a part of the cell, such as `.x` or `[0]`, or is empty.
    pub(crate) fn take_value(
        &mut self,
        (position, path): (usize, &str),
        value: Option<Value>,
        context: &mut Context,
        record: &mut Step,
        timing: &mut Timing,
    ) -> Result<(), String> {
        let column = &self.all[position];
        let value = if column.is_text { value.map(scalar::as_text) } else { value };
        let mut part = |name| if path.is_empty() { name } else { context.names.get(&[&column.title, path].concat()) };
        match (column.role, value) {
            (Role::Variable(name), value) => *record.place(part(name)) = value,
            (Role::Field(name), value) => self.data.push(Field { name: Some(part(name)), value }),
            (Role::Data, value @ Some(_)) if !path.is_empty() => {
                let name = path.strip_prefix('.').map(|member| context.names.get(member));
                self.data.extend((path != ".length").then_some(Field { name, value }));
            }
            (Role::Data, Some(Value::Text(text))) if text.starts_with(['{', '[']) => {
                self.take_text(position, &text, context, record, timing)?;
            }
            (Role::Data, value @ Some(_)) => self.data.push(Field { name: None, value }),
            (Role::Time, Some(Value::Int(whole))) if context.times.are_plain() => timing.time = Some(whole.into()),
            (Role::Time, Some(Value::Float(float))) if context.times.are_plain() && float.abs() < 4e6 => {
                // Only a time that has to be rounded needs its digits.
                match Time::from_f64(float).filter(|time| time.nanos() as i64 as f64 / 1e9 == float) {
                    Some(time) => timing.time = Some(Rounded { time, ..Rounded::default() }),
                    None => self.take_text(position, &float.to_string(), context, record, timing)?,
                }
            }
            (_, Some(Value::Text(text))) => self.take_text(position, text.trim(), context, record, timing)?,
            (_, Some(value)) if path.is_empty() => {
                self.take_text(position, &value.to_string(), context, record, timing)?
            }
            _ => {}
        }
        Ok(())
    }

    /// The row's assignments are those of `record` from the one at `first` on.
    #[inline(always)]
    pub(crate) fn finish_row(
        &mut self,
        context: &mut Context,
        (record, first): (&mut Step, usize),
        timing: &mut Timing,
    ) -> Result<(), String> {
        if !self.clock.is_empty() {
            timing.time = Some(read_time(&self.clock, context)?);
            self.clock.clear();
        }
        let federate = self.federate.take();
        if federate.is_some() {
            record.rename_variables_from(first, |name| context.names.within(federate, name));
        }
        match self.event.take() {
            _ if timing.time.is_none() && self.needs_time => return Err("this row has no time".into()),
            Some(event) => record.emit(context.names.within(federate, event), self.data.drain(..)),
            None if !self.data.is_empty() => return Err("this row has data but no event".into()),
            None => {}
        }
        Ok(())
    }

    pub(crate) fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for Column { title, spellings, ambiguous, .. } in &self.all {
            warnings.extend(spellings.as_ref().and_then(|spellings| spellings.warning(title)));
            if let Some(cell) = ambiguous {
                let (title, cell) = (excerpt(title), excerpt(cell));
                warnings.push(format!("in the column {title}, {cell} is text; if it is a number, give --decimal-mark"));
            }
        }
        warnings
    }
}

#[inline]
fn read_time(cell: &str, context: &mut Context) -> Result<Rounded, String> {
    match context.times.are_plain() {
        true => context.times.read(&context.numbers.normalized(cell)),
        false => context.times.read(cell),
    }
}

impl Column {
    fn value(&mut self, cell: &str, context: &mut Context) -> Option<Value> {
        // `3946e9` is a number, but as an id it is hexadecimal.
        let is_hexadecimal = || cell.contains(['e', 'E']) && cell.bytes().all(|c| c.is_ascii_hexdigit());
        if self.is_text {
            return Some(cell.into());
        }
        // `255,128,255` is a list where `0,0,0` is one, or where an assertion spells it as a string.
        let is_list = cell.matches(',').count() > 1
            && (self.has_lists || context.options.uses.as_ref().is_some_and(|uses| uses.has_string(cell)));
        let value = match is_list || (self.is_id && is_hexadecimal()) {
            true => cell.into(),
            false => scalar::value(&context.numbers.normalized(cell))?,
        };
        if let Value::Text(text) = &value {
            self.has_lists |=
                text.contains(',') && text.bytes().all(|c| c.is_ascii_digit() || c == b',') && !is_ambiguous(text);
        }
        if let Some(spellings) = &mut self.spellings {
            spellings.note(cell, &value);
        }
        if self.is_named
            && !is_list
            && self.ambiguous.is_none()
            && matches!(value, Value::Text(_))
            && is_ambiguous(cell)
        {
            self.ambiguous = Some(cell.into());
        }
        Some(value)
    }

    fn set_with_parts(
        &mut self,
        name: Name,
        value: Option<Value>,
        cell: &str,
        context: &mut Context,
        record: &mut Step,
    ) {
        let parts = match value.as_ref().and_then(Value::to_f64) {
            Some(real) if self.is_complex => {
                vec![(".real".into(), Some(real.into())), (".imag".into(), Some(0.0.into()))]
            }
            Some(_) => Vec::new(),
            None => parts::of_cell(cell),
        };
        if parts.is_empty() && !self.has_parts {
            return record.set(name, value);
        }
        self.is_complex |= parts.first().is_some_and(|(path, _)| path == ".real");
        self.is_plain = false;
        parts::set(name, value, parts, &mut self.has_parts, &mut context.names, record);
    }
}

//! The Rust side of `shim.cpp`. One function and one record go each way.
#![allow(unsafe_code, reason = "the RTI has only a C++ interface")]

use std::ffi::c_void;
use std::marker::PhantomData;
use std::path::Path;
use std::ptr::NonNull;

use crate::{Bytes, Callback, LogicalTime, Message, Rti, Service};

#[repr(C)]
#[derive(Clone, Copy)]
struct Span<'a, T>(*const T, usize, PhantomData<&'a T>);

impl<'a, T> Span<'a, T> {
    fn of(items: &'a [T]) -> Self {
        Self(items.as_ptr(), items.len(), PhantomData)
    }

    fn get(&self) -> &'a [T] {
        // SAFETY: a span is made of a slice here, or by the shim of memory that outlives its call to `take`.
        if self.1 == 0 { &[] } else { unsafe { std::slice::from_raw_parts(self.0, self.1) } }
    }
}

/// As `Note` in the shim.
#[repr(C)]
struct Note<'a> {
    kind: Span<'a, u8>,
    texts: [Span<'a, u8>; 3],
    values: Span<'a, [Span<'a, u8>; 2]>,
    /// 0 for none, 1 for an integer, and 2 for the bits of a float.
    time_kind: i64,
    time: i64,
}

struct Inbox<'a> {
    callbacks: &'a mut Vec<Callback>,
    error: Option<String>,
}

type Take = extern "C" fn(*mut c_void, &Note);

/// The shim's functions.
#[derive(Clone, Copy)]
struct Shim {
    new: unsafe extern "C" fn() -> *mut c_void,
    free: unsafe extern "C" fn(link: *mut c_void),
    call: unsafe extern "C" fn(link: *mut c_void, note: &Note, take: Take, inbox: *mut c_void),
}

impl Shim {
    #[cfg(feature = "link")]
    fn get(home: Option<&Path>) -> Result<Self, String> {
        unsafe extern "C" {
            fn fedmon_rti_new() -> *mut c_void;
            fn fedmon_rti_free(link: *mut c_void);
            fn fedmon_rti_call(link: *mut c_void, note: &Note, take: Take, inbox: *mut c_void);
        }
        match home {
            None => Ok(Self { new: fedmon_rti_new, free: fedmon_rti_free, call: fedmon_rti_call }),
            Some(_) => Err("this fedmon was built with `--features hla` for one RTI, and cannot load another".into()),
        }
    }

    #[cfg(not(feature = "link"))]
    fn get(home: Option<&Path>) -> Result<Self, String> {
        let home = home.map(Into::into).or(std::env::var_os("RTI_HOME").filter(|home| !home.is_empty())).ok_or(
            "HLA needs an installed RTI; name its folder with --rti-home or RTI_HOME, \
             or build fedmon for it with `--features hla`",
        )?;
        crate::bridge::with_bridge(home.as_ref(), |path| {
            Self::load(path).map_err(|cause| format!("cannot load the bridge to the RTI: {cause}"))
        })
    }

    #[cfg(not(feature = "link"))]
    fn load(path: &Path) -> Result<Self, libloading::Error> {
        // SAFETY: the library was built from shim.cpp, whose functions have these types. It is never
        // unloaded, since an RTI's threads may outlive the connection.
        unsafe {
            let library = std::mem::ManuallyDrop::new(libloading::Library::new(path)?);
            Ok(Self {
                new: *library.get(b"fedmon_rti_new")?,
                free: *library.get(b"fedmon_rti_free")?,
                call: *library.get(b"fedmon_rti_call")?,
            })
        }
    }
}

extern "C" fn take(inbox: *mut c_void, note: &Note) {
    // SAFETY: this is the inbox that `Native::send` passed, and callbacks are evoked only within that call.
    let inbox = unsafe { &mut *inbox.cast::<Inbox>() };
    let text = |span: &Span<u8>| String::from_utf8_lossy(span.get()).into_owned();
    let [first, second, sender] = note.texts.each_ref().map(text);
    let time = match note.time_kind {
        1 => Some(LogicalTime::Integer(note.time)),
        2 => Some(LogicalTime::Float(f64::from_bits(note.time as u64).clamp(f64::MIN, f64::MAX))),
        _ => None,
    };
    let values = note.values.get().iter().map(|[name, bytes]| (text(name), Bytes(bytes.get().into())));
    let message = |name, tag| Message { name, values: values.collect(), time, sender, tag };
    inbox.callbacks.push(match note.kind.get() {
        b"discovered" => Callback::Discovered { object: first, class: second },
        b"reflected" => Callback::Reflected(message(first, second)),
        b"received" => Callback::Received(message(first, second)),
        b"removed" => Callback::Removed(message(first, second)),
        b"overtakes" => Callback::Overtaking { object: first, queued: true },
        b"may overtake" => Callback::Overtaking { object: first, queued: false },
        b"horizon" => Callback::Horizon(time),
        b"announced" => Callback::Announced { label: first, tag: second },
        b"synchronized" => Callback::Synchronized,
        b"save" => Callback::Save,
        b"restore" => Callback::Restore,
        b"wanted" => Callback::ValuesWanted,
        b"ready" => Callback::Ready,
        b"granted" => Callback::Granted(time),
        b"present" => Callback::Present(first),
        b"lacks" => Callback::Lacks(first),
        b"lost" => Callback::Lost(first),
        _ => return inbox.error = Some(first),
    });
}

pub(crate) struct Native {
    shim: Shim,
    link: NonNull<c_void>,
}

impl Native {
    pub(crate) fn connect(home: Option<&Path>, address: &str) -> Result<Self, String> {
        let shim = Shim::get(home)?;
        // SAFETY: it takes nothing, and throws nothing.
        let link = NonNull::new(unsafe { (shim.new)() }).ok_or("the RTI's library cannot start")?;
        let mut native = Self { shim, link };
        native.send("connect", [address, ""], &[], None, &mut Vec::new())?;
        Ok(native)
    }

    fn send(
        &mut self,
        kind: &str,
        texts: [&str; 2],
        values: &[[Span<u8>; 2]],
        time: Option<i64>,
        callbacks: &mut Vec<Callback>,
    ) -> Result<(), String> {
        let texts = [texts[0], texts[1], ""].map(|text| Span::of(text.as_bytes()));
        let note = Note {
            kind: Span::of(kind.as_bytes()),
            texts,
            values: Span::of(values),
            time_kind: time.is_some().into(),
            time: time.unwrap_or(0),
        };
        let mut inbox = Inbox { callbacks, error: None };
        // SAFETY: the link is alive and ours alone, the shim keeps no pointer past the call, and it catches all exceptions.
        unsafe { (self.shim.call)(self.link.as_ptr(), &note, take, (&raw mut inbox).cast()) };
        inbox.error.map_or(Ok(()), Err)
    }
}

impl Drop for Native {
    fn drop(&mut self) {
        // SAFETY: it came from `fedmon_rti_new`, and is not used again.
        unsafe { (self.shim.free)(self.link.as_ptr()) }
    }
}

fn names(attributes: &[String]) -> Vec<[Span<'_, u8>; 2]> {
    attributes.iter().map(|name| [Span::of(name.as_bytes()), Span::of(&[])]).collect()
}

fn pairs(values: &[(String, Bytes)]) -> Vec<[Span<'_, u8>; 2]> {
    values.iter().map(|(name, bytes)| [Span::of(name.as_bytes()), Span::of(&bytes.0)]).collect()
}

impl Rti for Native {
    fn call(&mut self, service: Service, callbacks: &mut Vec<Callback>) -> Result<(), String> {
        let plain = |kind, first, second| (kind, [first, second], Vec::new(), None);
        let (kind, texts, values, time) = match service {
            Service::Create { federation, fom_file } => plain("create", federation, fom_file),
            Service::Join { federation, name } => plain("join", federation, name),
            Service::Resign { destroy } => plain("resign", destroy.unwrap_or_default(), ""),
            Service::Subscribe { class, attributes } => ("subscribe", [class, ""], names(attributes), None),
            Service::SubscribePassively { class, attributes } => ("listen", [class, ""], names(attributes), None),
            Service::Publish { class, attributes } => ("publish", [class, ""], names(attributes), None),
            Service::Reserve { object } => plain("reserve", object, ""),
            Service::Register { class, object } => plain("register", class, object),
            Service::Delete { object, time } => ("delete", [object, ""], Vec::new(), Some(time)),
            Service::RequestValues { object } => plain("request", object, ""),
            Service::Update { object, values, time } => ("update", [object, ""], pairs(values), time),
            Service::Send { class, values, tag, time } => ("send", [class, tag], pairs(values), time),
            Service::RegisterPoint { label, tag } => plain("point", label, tag),
            Service::Achieve { label } => plain("achieve", label, ""),
            Service::Saved => plain("saved", "", ""),
            Service::Restored => plain("restored", "", ""),
            Service::Regulate => plain("regulate", "", ""),
            Service::Constrain => plain("constrain", "", ""),
            Service::NextMessage { time } => ("next", ["", ""], Vec::new(), Some(time)),
            Service::Find { name } => plain("find", name, ""),
            Service::Poll { wait } => ("poll", ["", ""], Vec::new(), Some(wait.as_micros() as i64)),
        };
        self.send(kind, texts, &values, time, callbacks)
    }
}

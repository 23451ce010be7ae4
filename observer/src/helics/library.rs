//! The HELICS C library, loaded when it is needed.
#![allow(unsafe_code, reason = "HELICS is reached through its C interface")]

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::path::{Path, PathBuf};
use std::process::Command;

use libloading::Library;

use super::timing::Grants;

type Handle = *mut c_void;
type Text = *const c_char;
type Logger = unsafe extern "C" fn(c_int, Text, Text, *mut c_void);

const PROPERTY_LOG_LEVEL: c_int = 271;
const LOG_LEVEL_TRACE: c_int = 24;
const OPTION_RECONNECTABLE: c_int = 412;

#[repr(C)]
struct Error {
    code: i32,
    message: Text,
}

/// # Safety
/// `text` is null, or a string that ends in a zero.
unsafe fn owned(text: Text) -> String {
    if text.is_null() { String::new() } else { unsafe { CStr::from_ptr(text) }.to_string_lossy().into() }
}

/// Calls a function of the library by its name, with the types that helics.h gives it. With `?`, its last argument takes an error.
macro_rules! call {
    ($library:expr, $name:literal ($($argument:expr => $of:ty),*) -> $result:ty) => {
        // SAFETY: the types are those of helics.h in version 3, and the handles are the library's own.
        unsafe {
            let function = $library.get::<unsafe extern "C" fn($($of),*) -> $result>($name.as_bytes());
            function.map_err(|cause| format!("this is not version 3 of HELICS: {cause}"))?($($argument),*)
        }
    };
    ($library:expr, $name:literal ($($argument:expr => $of:ty),*)? -> $result:ty) => {{
        let mut error = Error { code: 0, message: c"".as_ptr() };
        let result = call!($library, $name ($($argument => $of,)* &raw mut error => *mut Error) -> $result);
        if error.code != 0 {
            // SAFETY: an error's message is a string of the library's.
            return Err(unsafe { owned(error.message) });
        }
        result
    }};
}

/// The file that is given, or else the system's library, or else that of the Python package.
pub(super) fn load(given: Option<&Path>) -> Result<Library, String> {
    let name = libloading::library_filename("helics");
    let in_python = || {
        let script = "import importlib.util as u; print(u.find_spec('helics').submodule_search_locations[0])";
        // With -I, nothing in the working folder is run.
        let found = ["python3", "python"].iter().find_map(|python| {
            Command::new(python).args(["-I", "-c", script]).output().ok().filter(|done| done.status.success())
        });
        let package = found.map(|done| PathBuf::from(String::from_utf8_lossy(&done.stdout).trim()));
        package
            .into_iter()
            .flat_map(|package| ["lib64", "lib", "bin"].map(|folder| package.join("install").join(folder).join(&name)))
    };
    // SAFETY: loading runs the library's initialisers, which HELICS's own users run too.
    let open = |path: &Path| unsafe { Library::new(path) };
    match given {
        Some(path) => open(path).map_err(|cause| format!("cannot load {}: {cause}", path.display())),
        None => {
            open(Path::new(&name)).ok().or_else(|| in_python().find_map(|path| open(&path).ok())).ok_or_else(|| {
                "cannot find the HELICS library; `pip install helics` brings it, or name its file with --helics-library"
                    .into()
            })
        }
    }
}

fn c_string(text: &str) -> Result<CString, String> {
    CString::new(text).map_err(|_| format!("{text:?} has a zero byte in it"))
}

/// How a query travels.
#[derive(Clone, Copy)]
pub(super) enum Sequencing {
    Fast = 0,
    /// Behind all that was sent before it, and so does its answer.
    Ordered = 1,
}

/// A connection to a broker. It can ask questions without being a federate.
pub(super) struct Core {
    library: &'static Library,
    handle: Handle,
    pub(super) name: String,
}

impl Core {
    /// `None` if the broker does not answer.
    pub(super) fn connect(
        library: &'static Library,
        kind: &str,
        name: &str,
        arguments: &str,
    ) -> Result<Option<Self>, String> {
        let (kind, own, arguments) = (c_string(kind)?, c_string(name)?, c_string(arguments)?);
        let handle = call!(library, "helicsCreateCore"(kind.as_ptr() => Text, own.as_ptr() => Text, arguments.as_ptr() => Text)? -> Handle);
        let is_connected = call!(library, "helicsCoreConnect"(handle => Handle)? -> c_int) != 0;
        Ok(is_connected.then(|| Self { library, handle, name: name.into() }))
    }

    pub(super) fn query(&self, target: &str, question: &str, sequencing: Sequencing) -> Result<String, String> {
        let (target, question) = (c_string(target)?, c_string(question)?);
        let query =
            call!(self.library, "helicsCreateQuery"(target.as_ptr() => Text, question.as_ptr() => Text) -> Handle);
        call!(self.library, "helicsQuerySetOrdering"(query => Handle, sequencing as i32 => i32)? -> ());
        let answer = call!(self.library, "helicsQueryCoreExecute"(query => Handle, self.handle => Handle)? -> Text);
        // SAFETY: the answer is a string that lives as long as the query.
        let answer = unsafe { owned(answer) };
        call!(self.library, "helicsQueryFree"(query => Handle) -> ());
        Ok(answer)
    }

    /// Tells a broker or a federate to disconnect.
    pub(super) fn terminate(&self, target: &str) -> Result<(), String> {
        let target = c_string(target)?;
        call!(self.library, "helicsCoreSendOrderedCommand"(self.handle => Handle, target.as_ptr() => Text, c"terminate".as_ptr() => Text)? -> ());
        Ok(())
    }

    /// Asks for the run to start, from a core that has no federate.
    pub(super) fn let_run_start(&self) -> Result<(), String> {
        call!(self.library, "helicsCoreSetReadyToInit"(self.handle => Handle)? -> ());
        Ok(())
    }

    pub(super) fn close(self) -> Result<(), String> {
        call!(self.library, "helicsCoreDisconnect"(self.handle => Handle)? -> ());
        call!(self.library, "helicsCloseLibrary"() -> ());
        Ok(())
    }
}

#[derive(Clone, Copy)]
pub(super) struct Endpoint(Handle);

pub(super) struct Message {
    pub(super) time: f64,
    pub(super) source: String,
    /// Where it went before it was cloned.
    pub(super) original_destination: String,
    pub(super) data: Vec<u8>,
}

/// What it waits for, in the background.
#[derive(Clone, Copy)]
pub(super) enum Wait {
    Executing,
    Time(f64),
}

/// # Safety
/// `message` is a string of the library's, and `grants` points to a [`Grants`] that is never freed.
unsafe extern "C" fn log_to_grants(level: c_int, _: Text, message: Text, grants: *mut c_void) {
    if level == LOG_LEVEL_TRACE && !message.is_null() {
        let (message, grants) = unsafe { (CStr::from_ptr(message), &*grants.cast::<Grants>()) };
        grants.read(message.to_str().unwrap_or_default());
    }
}

pub(super) struct Federate {
    library: &'static Library,
    handle: Handle,
    pub(super) grants: &'static Grants,
}

impl Federate {
    pub(super) fn register(core: &Core, kind: &str, name: &str) -> Result<Self, String> {
        let arguments = format!("--observer --flags=uninterruptible --coretype={kind} --corename={}", core.name);
        let (library, name, arguments) = (core.library, c_string(name)?, c_string(&arguments)?);
        let info = call!(library, "helicsCreateFederateInfo"() -> Handle);
        call!(library, "helicsFederateInfoLoadFromString"(info => Handle, arguments.as_ptr() => Text)? -> ());
        let handle = call!(library, "helicsCreateMessageFederate"(name.as_ptr() => Text, info => Handle)? -> Handle);

        let grants = &*Box::leak(Box::<Grants>::default());
        let shared = std::ptr::from_ref(grants).cast_mut().cast();
        call!(library, "helicsFederateSetLoggingCallback"(handle => Handle, log_to_grants => Logger, shared => *mut c_void)? -> ());
        call!(library, "helicsFederateSetIntegerProperty"(handle => Handle, PROPERTY_LOG_LEVEL => c_int, LOG_LEVEL_TRACE => c_int)? -> ());
        Ok(Self { library, handle, grants })
    }

    /// Asks the federate about itself.
    pub(super) fn query(&self, question: &str) -> Result<String, String> {
        let question = c_string(question)?;
        let query =
            call!(self.library, "helicsCreateQuery"(c"federate".as_ptr() => Text, question.as_ptr() => Text) -> Handle);
        let answer = call!(self.library, "helicsQueryExecute"(query => Handle, self.handle => Handle)? -> Text);
        // SAFETY: the answer is a string that lives as long as the query.
        let answer = unsafe { owned(answer) };
        call!(self.library, "helicsQueryFree"(query => Handle) -> ());
        Ok(answer)
    }

    /// It is targeted, since every federate's time would depend on any other kind.
    fn endpoint(&self, name: &CStr) -> Result<Handle, String> {
        Ok(
            call!(self.library, "helicsFederateRegisterGlobalTargetedEndpoint"(self.handle => Handle, name.as_ptr() => Text, c"".as_ptr() => Text)? -> Handle),
        )
    }

    /// Each value comes as a message with the time of its publishing. An input would give only the last, with no time.
    pub(super) fn subscribe(&self, key: &str) -> Result<Endpoint, String> {
        let (endpoint, key) = (self.endpoint(c"")?, c_string(key)?);
        // A reentrant federate registers its publications anew.
        call!(self.library, "helicsEndpointSetOption"(endpoint => Handle, OPTION_RECONNECTABLE => c_int, 1 => c_int)? -> ());
        call!(self.library, "helicsEndpointSubscribe"(endpoint => Handle, key.as_ptr() => Text)? -> ());
        Ok(Endpoint(endpoint))
    }

    /// Registers the endpoint `name`, which gets a copy of each message that one of `sources` sends.
    pub(super) fn clone_messages(&self, name: &str, sources: &[String]) -> Result<Endpoint, String> {
        let name = c_string(name)?;
        let endpoint = self.endpoint(&name)?;
        let filter = call!(self.library, "helicsFederateRegisterGlobalCloningFilter"(self.handle => Handle, name.as_ptr() => Text)? -> Handle);
        call!(self.library, "helicsFilterAddDeliveryEndpoint"(filter => Handle, name.as_ptr() => Text)? -> ());
        for source in sources {
            let source = c_string(source)?;
            call!(self.library, "helicsFilterAddSourceTarget"(filter => Handle, source.as_ptr() => Text)? -> ());
        }
        Ok(Endpoint(endpoint))
    }

    /// Its own time then waits for the other's, and not the reverse.
    pub(super) fn depend_on(&self, other: &str) -> Result<(), String> {
        let other = c_string(other)?;
        call!(self.library, "helicsFederateAddDependency"(self.handle => Handle, other.as_ptr() => Text)? -> ());
        Ok(())
    }

    /// Lets federates that iterate before initialization go round once, without letting the run start.
    pub(super) fn iterate_before_initializing(&self) -> Result<(), String> {
        call!(self.library, "helicsFederateEnterInitializingModeIterative"(self.handle => Handle)? -> ());
        Ok(())
    }

    pub(super) fn initialize(&self) -> Result<(), String> {
        call!(self.library, "helicsFederateEnterInitializingMode"(self.handle => Handle)? -> ());
        Ok(())
    }

    pub(super) fn begin(&self, wait: Wait) -> Result<(), String> {
        match wait {
            Wait::Executing => {
                call!(self.library, "helicsFederateEnterExecutingModeAsync"(self.handle => Handle)? -> ())
            }
            Wait::Time(time) => {
                call!(self.library, "helicsFederateRequestTimeAsync"(self.handle => Handle, time => f64)? -> ())
            }
        }
        Ok(())
    }

    /// The federate's time, if the wait is over.
    pub(super) fn poll(&self, wait: Wait) -> Result<Option<f64>, String> {
        if call!(self.library, "helicsFederateIsAsyncOperationCompleted"(self.handle => Handle)? -> c_int) == 0 {
            return Ok(None);
        }
        match wait {
            Wait::Executing => {
                call!(self.library, "helicsFederateEnterExecutingModeComplete"(self.handle => Handle)? -> ())
            }
            Wait::Time(_) => {
                call!(self.library, "helicsFederateRequestTimeComplete"(self.handle => Handle)? -> f64);
            }
        }
        Ok(Some(call!(self.library, "helicsFederateGetCurrentTime"(self.handle => Handle)? -> f64)))
    }

    pub(super) fn has_message(&self, Endpoint(endpoint): Endpoint) -> Result<bool, String> {
        Ok(call!(self.library, "helicsEndpointHasMessage"(endpoint => Handle) -> c_int) != 0)
    }

    /// The next message from before the federate's time.
    pub(super) fn receive(&self, Endpoint(endpoint): Endpoint) -> Result<Option<Message>, String> {
        let message = call!(self.library, "helicsEndpointGetMessage"(endpoint => Handle) -> Handle);
        if message.is_null() {
            return Ok(None);
        }
        let time = call!(self.library, "helicsMessageGetTime"(message => Handle) -> f64);
        let source = call!(self.library, "helicsMessageGetSource"(message => Handle) -> Text);
        let destination = call!(self.library, "helicsMessageGetOriginalDestination"(message => Handle) -> Text);
        let size = call!(self.library, "helicsMessageGetByteCount"(message => Handle) -> c_int);
        let bytes = call!(self.library, "helicsMessageGetBytesPointer"(message => Handle) -> *const u8);
        // SAFETY: the strings, and `size` bytes, live until the message is freed.
        let received = unsafe {
            let has_data = size > 0 && !bytes.is_null();
            let data = if has_data { std::slice::from_raw_parts(bytes, size as usize).to_vec() } else { Vec::new() };
            Message { time, source: owned(source), original_destination: owned(destination), data }
        };
        call!(self.library, "helicsMessageFree"(message => Handle) -> ());
        Ok(Some(received))
    }

    pub(super) fn disconnect(&self) -> Result<(), String> {
        call!(self.library, "helicsFederateDisconnect"(self.handle => Handle)? -> ());
        Ok(())
    }
}

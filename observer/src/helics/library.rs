//! The HELICS C library, loaded when it is needed.
#![allow(unsafe_code, reason = "HELICS is reached through its C interface")]

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::path::{Path, PathBuf};
use std::process::Command;

use libloading::Library;

type Handle = *mut c_void;
type Text = *const c_char;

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

#[derive(Clone, Copy)]
pub(super) struct Input(Handle);

/// What it waits for, in the background.
#[derive(Clone, Copy)]
pub(super) enum Wait {
    Executing,
    /// A grant of this time, or of an earlier one at which a value comes.
    Time(f64),
}

pub(super) struct Federate {
    library: &'static Library,
    handle: Handle,
}

impl Federate {
    /// The library's threads run on after its last call, so it is never unloaded.
    pub(super) fn create(library: Library, name: &str, arguments: &str) -> Result<Self, String> {
        let (library, name, arguments) = (&*Box::leak(Box::new(library)), c_string(name)?, c_string(arguments)?);
        let info = call!(library, "helicsCreateFederateInfo"() -> Handle);
        call!(library, "helicsFederateInfoLoadFromString"(info => Handle, arguments.as_ptr() => Text)? -> ());
        Ok(Self {
            library,
            handle: call!(library, "helicsCreateValueFederate"(name.as_ptr() => Text, info => Handle)? -> Handle),
        })
    }

    pub(super) fn query(&self, target: &str, question: &str) -> Result<String, String> {
        let (target, question) = (c_string(target)?, c_string(question)?);
        let query =
            call!(self.library, "helicsCreateQuery"(target.as_ptr() => Text, question.as_ptr() => Text) -> Handle);
        let answer = call!(self.library, "helicsQueryExecute"(query => Handle, self.handle => Handle)? -> Text);
        // SAFETY: the answer is a string that lives as long as the query.
        let answer = unsafe { owned(answer) };
        call!(self.library, "helicsQueryFree"(query => Handle) -> ());
        Ok(answer)
    }

    pub(super) fn subscribe(&self, key: &str) -> Result<Input, String> {
        let key = c_string(key)?;
        Ok(Input(
            call!(self.library, "helicsFederateRegisterSubscription"(self.handle => Handle, key.as_ptr() => Text, c"".as_ptr() => Text)? -> Handle),
        ))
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

    /// The publication's type and its value as text, if there is a new one.
    pub(super) fn update(&self, Input(input): Input) -> Result<Option<(String, String)>, String> {
        if call!(self.library, "helicsInputIsUpdated"(input => Handle) -> c_int) == 0 {
            return Ok(None);
        }
        let kind = call!(self.library, "helicsInputGetPublicationType"(input => Handle) -> Text);
        // SAFETY: it is a string of the library's.
        let kind = unsafe { owned(kind) };
        // The library's own text for a number drops digits.
        if ["double", "float", "time"].contains(&kind.as_str()) {
            return Ok(Some((
                kind,
                format!("{:?}", call!(self.library, "helicsInputGetDouble"(input => Handle)? -> f64)),
            )));
        }
        if kind.contains("vector") || kind.contains("complex") {
            let mut numbers =
                vec![
                    0f64;
                    call!(self.library, "helicsInputGetVectorSize"(input => Handle) -> c_int).max(0) as usize + 2
                ];
            let (room, mut size) = (numbers.len() as c_int, 0);
            call!(self.library, "helicsInputGetVector"(input => Handle, numbers.as_mut_ptr() => *mut f64, room => c_int, &raw mut size => *mut c_int)? -> ());
            numbers.truncate(size.max(0) as usize);
            return Ok(Some(("json".into(), serde_json::Value::from(numbers).to_string())));
        }
        let mut bytes =
            vec![0u8; call!(self.library, "helicsInputGetStringSize"(input => Handle) -> c_int).max(0) as usize + 64];
        let (room, mut size) = (bytes.len() as c_int, 0);
        call!(self.library, "helicsInputGetString"(input => Handle, bytes.as_mut_ptr() => *mut u8, room => c_int, &raw mut size => *mut c_int)? -> ());
        bytes.truncate(size.max(0) as usize);
        Ok(Some((kind, String::from_utf8_lossy(&bytes).trim_end_matches('\0').into())))
    }

    /// In the midst of a wait, the library would first see that out. So the core is told instead.
    pub(super) fn leave(self, waiting: bool) -> Result<(), String> {
        if waiting {
            let core = call!(self.library, "helicsFederateGetCore"(self.handle => Handle)? -> Handle);
            call!(self.library, "helicsCoreDisconnect"(core => Handle)? -> ());
        }
        call!(self.library, "helicsFederateDisconnect"(self.handle => Handle)? -> ());
        call!(self.library, "helicsCloseLibrary"() -> ());
        Ok(())
    }
}

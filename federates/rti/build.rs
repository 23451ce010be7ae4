//! With the feature `link`, compiles the shim against the RTI at RTI_HOME.

#[cfg(feature = "link")]
#[path = "src/installation.rs"]
mod installation;

#[cfg(not(feature = "link"))]
fn main() {}

#[cfg(feature = "link")]
fn main() {
    println!("cargo::rerun-if-env-changed=RTI_HOME\ncargo::rerun-if-changed=src/shim.cpp");
    let Some(home) = std::env::var_os("RTI_HOME") else {
        return println!("cargo::error=the feature `hla` needs RTI_HOME, the folder in which an RTI is installed");
    };
    let rti = match installation::Installation::find(home.as_ref()) {
        Ok(rti) => rti,
        Err(cause) => return println!("cargo::error={cause}"),
    };
    // The standard's headers use what C++17 removed.
    cc::Build::new()
        .cpp(true)
        .std("c++14")
        .warnings(false)
        .flag_if_supported("-w")
        .include(&rti.headers)
        .file("src/shim.cpp")
        .compile("shim");
    let folders: Vec<_> = rti.folders.iter().map(|folder| folder.display().to_string()).collect();
    println!("cargo::rustc-link-search={}\ncargo::metadata=folder={}", folders[0], folders.join(":"));
    for library in rti.libraries {
        println!("cargo::rustc-link-lib={library}");
    }
}

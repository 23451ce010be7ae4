//! Compiles the shim against the RTI at RTI_HOME.

#[cfg(not(feature = "link"))]
fn main() {}

#[cfg(feature = "link")]
fn main() {
    use std::path::PathBuf;

    println!("cargo::rerun-if-env-changed=RTI_HOME\ncargo::rerun-if-changed=src/shim.cpp");
    let Some(home) = std::env::var_os("RTI_HOME").map(PathBuf::from) else {
        return println!("cargo::error=the feature `hla` needs RTI_HOME, the folder in which an RTI is installed");
    };
    let headers =
        ["include/rti1516e", "include/ieee1516e", "include/HLA1516E", "include"].map(|folder| home.join(folder));
    let headers = headers.into_iter().find(|folder| folder.join("RTI/RTI1516.h").exists());
    let mut folders: Vec<_> = ["lib", "lib64"].map(|folder| home.join(folder)).into();
    folders.extend(home.join("lib").read_dir().into_iter().flatten().flatten().map(|entry| entry.path()));
    let library = folders.iter().flat_map(|folder| ["", "64"].map(|bits| (folder, bits))).find(|(folder, bits)| {
        ["so", "dylib", "lib"].iter().any(|ending| folder.join(format!("librti1516e{bits}.{ending}")).exists())
    });
    let (Some(headers), Some((folder, bits))) = (headers, library) else {
        return println!("cargo::error={} has no RTI/RTI1516.h or no librti1516e", home.display());
    };
    // The standard's headers use what C++17 removed.
    cc::Build::new()
        .cpp(true)
        .std("c++14")
        .warnings(false)
        .flag_if_supported("-w")
        .include(headers)
        .file("src/shim.cpp")
        .compile("shim");
    println!("cargo::rustc-link-search={0}\ncargo::metadata=folder={0}", folder.display());
    println!("cargo::rustc-link-lib=rti1516e{bits}\ncargo::rustc-link-lib=fedtime1516e{bits}");
}

//! Lets a binary with the feature `hla` find the RTI's libraries where it was built.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if let (Ok(folder), Ok(_)) = (std::env::var("DEP_FEDMON_RTI_FOLDER"), std::env::var("CARGO_CFG_UNIX")) {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{folder}");
        // Only the older kind of path also serves the libraries that those need.
        if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "linux") {
            println!("cargo::rustc-link-arg=-Wl,--disable-new-dtags");
        }
    }
}

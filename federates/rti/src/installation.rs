//! Finds the headers and libraries of an installed RTI. The build script uses this file too.

use std::path::{Path, PathBuf};

/// Those of OpenRTI, Portico, MAK, CERTI, and Pitch since version 5 and before it.
const HEADERS: [&str; 6] = [
    "include/rti1516e",
    "include/ieee1516e",
    "include/HLA1516E",
    "include/ieee1516-2010",
    "api/cpp/HLA_1516-2010",
    "include",
];
/// The RTI's library and that of its times: as the standard names them, for 64 bits, and as CERTI does.
const LIBRARIES: [[&str; 2]; 3] =
    [["rti1516e64", "fedtime1516e64"], ["rti1516e", "fedtime1516e"], ["RTI1516e", "FedTime1516e"]];

pub(crate) struct Installation {
    pub(crate) headers: PathBuf,
    pub(crate) libraries: [&'static str; 2],
    /// Where the libraries are, and then where those are that they need.
    pub(crate) folders: Vec<PathBuf>,
}

impl Installation {
    pub(crate) fn find(home: &Path) -> Result<Self, String> {
        let missing = |what| format!("{} holds no RTI with the C++ API of IEEE 1516-2010: {what}", home.display());
        let home = home.canonicalize().map_err(|cause| missing(cause.to_string()))?;
        let headers = HEADERS.iter().map(|folder| home.join(folder)).find(|own| own.join("RTI/RTI1516.h").exists());
        let headers = headers.ok_or_else(|| missing("RTI/RTI1516.h is not among its headers".into()))?;
        for folder in library_folders(&home) {
            let has =
                |name| ["so", "dylib", "lib"].iter().any(|ending| folder.join(format!("lib{name}.{ending}")).exists());
            if let Some(libraries) = LIBRARIES.into_iter().find(|[rti, _]| has(*rti)) {
                return Ok(Self { headers, libraries, folders: [vec![folder], java_folders(&home)].concat() });
            }
        }
        Err(missing("librti1516e is not among its libraries".into()))
    }
}

/// Pitch and Portico have one for each compiler, such as `gcc73_64` for 7.3 or `gcc11` for 11. The newest come first.
fn library_folders(home: &Path) -> Vec<PathBuf> {
    let rank = |folder: &PathBuf| {
        let name = folder.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let digits = name.trim_start_matches(char::is_alphabetic).split('_').next().unwrap_or_default();
        let tenths = digits.parse().map_or(0, |version: u32| if version < 30 { 10 * version } else { version });
        std::cmp::Reverse((tenths, name.ends_with("64"), name))
    };
    let mut by_compiler: Vec<_> =
        home.join("lib").read_dir().into_iter().flatten().flatten().map(|own| own.path()).collect();
    by_compiler.sort_by_cached_key(rank);
    [vec![home.join("lib"), home.join("lib64")], by_compiler].concat()
}

/// Pitch and Portico are written in Java.
fn java_folders(home: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for java in [home.join("jre")].into_iter().chain(std::env::var_os("JAVA_HOME").map(PathBuf::from)) {
        for folder in ["lib", "lib/amd64"].map(|folder| java.join(folder)) {
            if folder.join("server").is_dir() {
                found.extend([folder.join("server"), folder]);
            }
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_vendors_layout_is_found() {
        for (headers, library, others) in [
            ("include/rti1516e", "lib/librti1516e.so", &[][..]),
            ("include/HLA1516E", "lib/librti1516e64.so", &["include/HLA1516/RTI/RTI1516.h"]),
            ("include/ieee1516-2010", "lib/libRTI1516e.so", &["include/ieee1516-2000/RTI/RTI1516.h"]),
            ("include/ieee1516e", "lib/gcc11/librti1516e64.so", &["lib/gcc4/librti1516e64.so", "lib/portico.jar"]),
            (
                "api/cpp/HLA_1516-2010",
                "lib/gcc73_64/librti1516e64.so",
                &["lib/gcc73/librti1516e.so", "lib/gcc52_64/librti1516e64.so"],
            ),
        ] {
            let folder = tempfile::tempdir().unwrap();
            let (home, header) = (folder.path().canonicalize().unwrap(), format!("{headers}/RTI/RTI1516.h"));
            for file in [header.as_str(), library].iter().chain(others) {
                std::fs::create_dir_all(home.join(file).parent().unwrap()).unwrap();
                std::fs::write(home.join(file), "").unwrap();
            }
            let found = Installation::find(&home).unwrap();
            let found_library = found.folders[0].join(format!("lib{}.so", found.libraries[0]));
            assert_eq!((found.headers, found_library), (home.join(headers), home.join(library)));
        }
    }
}

//! Formats that fedmon does not read, told by their first bytes.

const HDF5: &str = "this is an HDF5 or NetCDF file, which fedmon does not read; save its table as Parquet or CSV";

const SIGNATURES: [(&[u8], &str); 21] = [
    (b"PK\x03\x04", "this is a zip archive or a spreadsheet; unpack it, or save it as CSV"),
    (b"\xd0\xcf\x11\xe0", "this is an old Excel workbook, which fedmon does not read; save it as CSV"),
    (b"\x89HDF", HDF5),
    (b"CDF\x01", HDF5),
    (b"CDF\x02", HDF5),
    (b"MATLAB ", "this is MATLAB's own .mat, and not a Modelica result; write its table with `writetable`"),
    (
        b"SQLite format",
        "this is an SQLite database; for a ROS 2 bag, make it MCAP with `ros2 bag convert`, or else export CSV",
    ),
    (b"#ROSBAG V", "this is a ROS 1 bag, which fedmon does not read; make it MCAP with `mcap convert`"),
    (b"ARROW1", "this is an Arrow or Feather file, which fedmon does not read; save it as Parquet"),
    (b"\x93NUMPY", "this is a NumPy array, which has no titles; save it as CSV or Parquet with a `time` column"),
    (b"MDF     ", "this is an ASAM MDF file, which fedmon does not read; export it as Parquet or CSV"),
    (b"ULog\x01", "this is a PX4 log, which fedmon does not read; make it CSV with `ulog2csv`"),
    (b"TDSm", "this is a LabVIEW TDMS file, which fedmon does not read; export it as CSV"),
    (b"\x28\xb5\x2f\xfd", "this is compressed with Zstandard; unpack it, as in `zstdcat FILE | fedmon check SPEC -`"),
    (b"\xfd7zXZ", "this is compressed with xz; unpack it, as in `xzcat FILE | fedmon check SPEC -`"),
    (b"BZh9", "this is compressed with bzip2; unpack it, as in `bzcat FILE | fedmon check SPEC -`"),
    (b"%PDF-", "this is a PDF document, not a trace"),
    (b"\x89PNG", "this is a picture, not a trace"),
    (b"<?xml", "this is XML, which fedmon does not read as a trace; an HLA object model goes with --fom"),
    (b"$date", "this is a value change dump, which fedmon does not read; export it as CSV"),
    (b"$version", "this is a value change dump, which fedmon does not read; export it as CSV"),
];

/// What the file is, and a way out.
pub(super) fn refusal(start: &[u8]) -> Option<&'static str> {
    SIGNATURES.iter().find(|(signature, _)| start.starts_with(signature)).map(|(_, refusal)| *refusal)
}

//! Tables with a header, where each column is a variable.

mod arrow_types;
pub(super) mod columns;
pub(super) mod csv;
pub(super) mod header;
pub(super) mod numbers;
pub(super) mod parquet;
mod spellings;
pub(super) mod typed;

/// All columns are read in the first rows, until there have been so many rows or cells. So a warning about a mistyped name
/// knows the right one, and keys are noticed.
const FULL_ROWS: usize = 1_000;
const FULL_CELLS: usize = 100_000;

/// After how many rows the columns that nothing uses can be left out.
pub(super) fn full_rows(columns: usize) -> usize {
    (FULL_CELLS / columns.max(1)).clamp(1, FULL_ROWS)
}

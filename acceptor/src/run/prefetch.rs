//! Software prefetching.

/// Asks for the first and the last cache line of `items`.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
#[allow(unsafe_code, reason = "half of the time with 100,000 keys was spent waiting for their entries")]
pub(crate) fn prefetch<T>(items: &[T], to_write: bool) {
    if items.is_empty() {
        return;
    }
    let range = items.as_ptr_range();
    for byte in [range.start.cast::<u8>(), range.end.cast::<u8>().wrapping_sub(1)] {
        // SAFETY: these are hints, which change nothing that a program can see.
        unsafe {
            match to_write {
                true => std::arch::asm!("prefetchw [{}]", in(reg) byte, options(nostack, readonly, preserves_flags)),
                false => std::arch::asm!("prefetcht0 [{}]", in(reg) byte, options(nostack, readonly, preserves_flags)),
            }
        }
    }
}

#[cfg(not(target_arch = "x86_64"))]
pub(crate) fn prefetch<T>(_: &[T], _: bool) {}

//! Software prefetching.

/// Asks for the first and the last cache line of `items`.
#[inline(always)]
pub(super) fn prefetch<T>(items: &[T], to_write: bool) {
    if !items.is_empty() {
        let range = items.as_ptr_range();
        hint(range.start.cast(), to_write);
        hint(range.end.cast::<u8>().wrapping_sub(1), to_write);
    }
}

/// Asks for the cache line in which `item` starts.
#[inline(always)]
pub(crate) fn prefetch_line<T>(item: &T) {
    hint(std::ptr::from_ref(item).cast(), false);
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
#[allow(unsafe_code, reason = "with 100,000 keys, half of the judging was spent waiting for memory")]
fn hint(byte: *const u8, to_write: bool) {
    // SAFETY: these are hints, which change nothing that a program can see.
    unsafe {
        match to_write {
            true => std::arch::asm!("prefetchw [{}]", in(reg) byte, options(nostack, readonly, preserves_flags)),
            false => std::arch::asm!("prefetcht0 [{}]", in(reg) byte, options(nostack, readonly, preserves_flags)),
        }
    }
}

#[cfg(not(target_arch = "x86_64"))]
fn hint(_: *const u8, _: bool) {}

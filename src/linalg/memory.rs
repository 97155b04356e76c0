//! Large allocations.

use std::alloc::{Layout, alloc_zeroed};
use std::any::TypeId;
use std::ops::{Deref, DerefMut, Range};
use std::ptr::NonNull;

use bytemuck::Zeroable;

const CACHE_LINE: usize = 64;
const HUGE_PAGE: usize = 2 << 20;
/// Well within the 32 MiB up to which glibc adapts.
const KEPT_BYTES: usize = 8 << 20;

/// A zeroed vector, or `None` when the system refuses the memory.
///
/// Large ones ask for huge pages, which cut both the page faults of filling them and the
/// address translation of every later pass.
pub(crate) fn try_zeroed<T: Zeroable>(len: usize) -> Option<Vec<T>> {
    let layout = Layout::array::<T>(len).ok()?;
    if layout.size() == 0 {
        return Some((0..len).map(|_| T::zeroed()).collect());
    }
    // SAFETY: the layout is not empty.
    let start = NonNull::new(unsafe { alloc_zeroed(layout) })?;
    // SAFETY: the global allocator gave this block for `len` values, and zero bytes are a `T`.
    let mut values = unsafe { Vec::from_raw_parts(start.cast().as_ptr(), len, len) };
    if layout.size() >= 2 * HUGE_PAGE {
        advise_huge_pages(&mut values);
    }
    Some(values)
}

/// As [`try_zeroed`], for sizes that no input file dictates.
pub(crate) fn zeroed<T: Zeroable>(len: usize) -> Vec<T> {
    try_zeroed(len).unwrap_or_else(|| panic!("out of memory: {} bytes", len * size_of::<T>()))
}

/// `values` as they are, if `A` is `B`.
pub(crate) fn reinterpret<A: 'static, B: 'static>(values: &[A]) -> Option<&[B]> {
    // SAFETY: the two types are the same.
    (TypeId::of::<A>() == TypeId::of::<B>())
        .then(|| unsafe { std::slice::from_raw_parts(values.as_ptr().cast(), values.len()) })
}

/// Leads the allocator to keep freed memory for reuse. A solver frees and takes the same few
/// megabytes in every step, and getting them from the system again costs more than filling them.
///
/// glibc keeps blocks up to the size of the largest that it has returned to the system, and twice
/// that in all. So freeing one untouched block is enough, and changes no setting of the process.
pub(crate) fn keep_freed_memory() {
    static DONE: std::sync::Once = std::sync::Once::new();
    DONE.call_once(|| {
        let mut block = Vec::<u8>::new();
        let _ = block.try_reserve_exact(KEPT_BYTES);
        drop(std::hint::black_box(block));
    });
}

/// Zeroed values that begin on a cache line, so that no SIMD access straddles two. Memory that
/// is never written is never taken from the system.
#[derive(Default)]
pub(crate) struct Buffer<T> {
    values: Vec<T>,
    span: Range<usize>,
}

impl<T: Zeroable> Buffer<T> {
    pub(crate) fn zeroed(len: usize) -> Self {
        let spare = CACHE_LINE / size_of::<T>();
        let values: Vec<T> = zeroed(len + spare);
        let start = values.as_ptr().align_offset(CACHE_LINE).min(spare);
        Self { values, span: start..start + len }
    }
}

impl<T: Zeroable + Copy> Buffer<T> {
    pub(crate) fn copy_of(source: &[T]) -> Self {
        let mut values = Vec::<T>::with_capacity(source.len() + CACHE_LINE / size_of::<T>());
        let start = values.as_ptr().align_offset(CACHE_LINE).min(CACHE_LINE / size_of::<T>());
        values.resize(start, T::zeroed());
        values.extend_from_slice(source);
        Self { span: start..values.len(), values }
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.values[self.span.clone()]
    }
}

impl<T> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.values[self.span.clone()]
    }
}

#[cfg(target_os = "linux")]
fn advise_huge_pages<T>(values: &mut [T]) {
    let start = values.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(HUGE_PAGE);
    let length = size_of_val(values).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    // SAFETY: the range lies inside `values`, and this advice changes no contents. A refusal
    // only costs speed.
    unsafe { libc::madvise(start.wrapping_add(skipped).cast(), length, libc::MADV_HUGEPAGE) };
}

#[cfg(not(target_os = "linux"))]
fn advise_huge_pages<T>(_: &mut [T]) {}

//! Features of any layout are borrowed: no allocation has the size of their values.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use asyopt::linear::{Data, Features, Settings};

use crate::common::gaussian;

/// A number of entries that no other test's vectors have.
const SHAPE: (usize, usize) = (1013, 211);

static COPIES: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: every call is passed on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        COPIES.fetch_add(usize::from(layout.size() == 8 * SHAPE.0 * SHAPE.1), Relaxed);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn a_sparse_fit_copies_no_layout() {
    let (by_rows, transposed) = (gaussian(SHAPE, 1), gaussian((SHAPE.1, SHAPE.0), 1));
    let (csc, y) = (crate::common::sparse(&by_rows), by_rows.column(0).to_owned());
    let copies = |features: Features| {
        let (before, data) = (COPIES.load(Relaxed), Data::new(features, &y));
        for lambda in [100.0, 200.0] {
            Settings::default().fit(&data, lambda).unwrap();
        }
        COPIES.load(Relaxed) - before
    };
    assert_eq!([transposed.t().into(), (&csc).into(), (&by_rows).into()].map(copies), [0, 0, 0]);
}

//! A `.npy` matrix, read by all threads straight into column order.

use std::ops::Range;
use std::time::Instant;

use ndarray::{ArrayViewMut2, Axis, s};

use super::element::Element;
use super::header::Header;
use crate::error::{Error, Result};
use crate::io::limits::{self, allocate_dense};
use crate::io::number::all_finite;
use crate::io::parallel;
use crate::io::request::{Request, Window};
use crate::io::source::{ByteSource, unreadable};
use crate::io::table::Table;
use crate::linalg::{DenseMatrix, Matrix};

/// Several bands for each thread balance the load.
const BANDS_PER_THREAD: usize = 8;

/// Values read at a time: few enough to be checked or transposed while still in cache.
const TILE: usize = if cfg!(test) { 64 } else { 1 << 16 };

/// The fewest rows transposed together, so that whole cache lines are written.
const MIN_BAND: usize = if cfg!(test) { 4 } else { 64 };

const PAGE_VALUES: usize = 512;
const HUGE_PAGE_VALUES: usize = 1 << 18;

pub(in crate::io) fn read(source: ByteSource, request: &Request<'_>) -> Result<Table> {
    let header = Header::read(&mut source.reader(), source.len())?;
    header.element.require_real()?;
    let (rows, columns) = match header.shape[..] {
        [] => (1, 1),
        [rows] => (rows, 1),
        [rows, columns] => (rows, columns),
        _ => {
            return Err(Error::input(format!("the array has {} dimensions", header.shape.len()))
                .remedy("reshape it to a matrix, one sample a row"));
        }
    };
    let shape = limits::require_shape(rows as u64, columns as u64)?;
    let stored = StoredArray { source: source.after(header.data_offset), element: header.element };
    if stored.source.len() > header.count as u64 * header.element.size as u64 {
        return Err(Error::input("the file goes on after its array, as if several were appended")
            .remedy("save one array to a file"));
    }
    let window = request.window(shape);
    let mut values = allocate_dense(window.rows, window.columns.len())?;
    let by_column = header.fortran_order != request.options.transpose || rows.min(columns) == 1;
    let (finite, arrange_seconds) = match by_column {
        _ if values.is_empty() => (true, 0.0),
        true => (stored.read_columns(&window, &mut values)?, 0.0),
        false => stored.read_rows(&window, &mut values)?,
    };
    let matrix = DenseMatrix::from_columns(window.rows, window.columns.len(), values);
    Ok(Table::checked(Matrix::Dense(matrix), window, arrange_seconds, finite))
}

/// The elements of an array, in the order of the file.
struct StoredArray {
    source: ByteSource,
    element: Element,
}

impl StoredArray {
    /// Fills `out` from element `first` on, and tells whether all of it is finite.
    fn read_range(&self, first: usize, out: &mut [f64], scratch: &mut Vec<u8>) -> Result<bool> {
        let size = self.element.size as u64;
        let mut finite = true;
        for (k, piece) in out.chunks_mut(TILE).enumerate() {
            let start = (first + k * TILE) as u64 * size;
            if self.element.is_native_f64() {
                self.source.read_at(start, bytemuck::cast_slice_mut(piece)).map_err(unreadable)?;
            } else {
                let bytes = self.source.view(start..start + piece.len() as u64 * size, scratch)?;
                self.element.reals(bytes, piece);
            }
            finite &= all_finite(piece);
        }
        Ok(finite)
    }

    /// Fills `out` with the part `range` of consecutive rows of length `len`, from row `first` on.
    fn rows(
        &self,
        (first, len): (usize, usize),
        range: Range<usize>,
        out: &mut [f64],
        scratch: &mut Vec<u8>,
    ) -> Result<bool> {
        if range.len() == len {
            return self.read_range(first * len, out, scratch);
        }
        let mut rows = (first..).zip(out.chunks_mut(range.len()));
        rows.try_fold(true, |finite, (row, out)| {
            Ok(self.read_range(row * len + range.start, out, scratch)? && finite)
        })
    }

    fn read_columns(&self, window: &Window, values: &mut [f64]) -> Result<bool> {
        let threads = parallel::threads_for(size_of_val(values) as u64);
        let height = window.rows;
        let width = (4 * HUGE_PAGE_VALUES).min(values.len() / threads).div_ceil(height).max(1);
        let panels = values.chunks_mut(width * height).enumerate().collect();
        let finite = parallel::map(threads, panels, |scratch, (k, panel)| {
            let first = window.columns.start + k * width;
            self.read_range(first * height, panel, scratch)
        });
        finite.into_iter().try_fold(true, |all, finite| Ok(finite? && all))
    }

    /// Each task reads a band of rows, a tile at a time, and writes it into the columns. Also
    /// returns the seconds spent on transposing.
    fn read_rows(&self, window: &Window, values: &mut [f64]) -> Result<(bool, f64)> {
        let threads = parallel::threads_for(size_of_val(values) as u64);
        // Every band writes to every page. Touching the pages first keeps threads from faulting on
        // the same page at once, and counts that time as loading.
        parallel::map(threads, values.chunks_mut(HUGE_PAGE_VALUES).collect(), |_, pages| {
            for value in pages.iter_mut().step_by(PAGE_VALUES) {
                *value = std::hint::black_box(0.0);
            }
        });
        let start = Instant::now();
        let (height, width) = (window.rows, window.columns.len());
        let tile_rows = (TILE / width).max(1).next_multiple_of(MIN_BAND);
        let band_rows = height.div_ceil(BANDS_PER_THREAD * threads).next_multiple_of(tile_rows);
        let mut columns = ArrayViewMut2::from_shape((width, height), values).expect("its shape");
        let bands = columns.axis_chunks_iter_mut(Axis(1), band_rows).enumerate().collect();
        let results = parallel::map(threads, bands, |scratch, (k, band)| {
            self.read_band(window, k * band_rows, tile_rows, band, scratch)
        });
        let (mut finite, mut reading, mut transposing) = (true, 0.0, 0.0);
        for result in results {
            let (band_finite, [read, transposed]) = result?;
            finite &= band_finite;
            reading += read;
            transposing += transposed;
        }
        let fraction = transposing / (reading + transposing).max(f64::MIN_POSITIVE);
        Ok((finite, fraction * start.elapsed().as_secs_f64()))
    }

    /// Fills `band`, whose row `j` is a piece of column `j`. Returns whether it is finite, and
    /// the seconds spent on reading and on transposing.
    fn read_band(
        &self,
        window: &Window,
        first_row: usize,
        tile_rows: usize,
        mut band: ArrayViewMut2<'_, f64>,
        scratch: &mut Vec<u8>,
    ) -> Result<(bool, [f64; 2])> {
        let (width, height) = band.dim();
        let tile_columns = width.div_ceil(width.div_ceil(2 * TILE / MIN_BAND));
        let mut buffer = vec![0.0; tile_rows.min(height) * tile_columns];
        let (mut finite, mut seconds) = (true, [0.0; 2]);
        for left in (0..width).step_by(tile_columns) {
            for top in (0..height).step_by(tile_rows) {
                let (rows, columns) = (tile_rows.min(height - top), tile_columns.min(width - left));
                let tile = &mut buffer[..rows * columns];
                let first_column = window.columns.start + left;
                let range = first_column..first_column + columns;
                let start = Instant::now();
                finite &= self.rows((first_row + top, window.width), range, tile, scratch)?;
                let read = Instant::now();
                let mut target = band.slice_mut(s![left..left + columns, top..top + rows]);
                for (j, column) in target.outer_iter_mut().enumerate() {
                    let column = column.into_slice().expect("columns are contiguous");
                    for (to, row) in column.iter_mut().zip(tile.chunks_exact(columns)) {
                        *to = row[j];
                    }
                }
                seconds[0] += (read - start).as_secs_f64();
                seconds[1] += read.elapsed().as_secs_f64();
            }
        }
        Ok((finite, seconds))
    }
}

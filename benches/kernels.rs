//! Times the vector kernels beside plain loops, and a pass over memory beside its quantized copy.
//!
//! Run it with `cargo bench`. Both sides of every ratio are timed in the same run, on one core
//! unless the line says otherwise.

#[allow(dead_code, unused_imports, reason = "only the kernels are timed")]
#[path = "../src/linalg/mod.rs"]
mod linalg;
mod timing;

use std::hint::black_box;

use linalg::integer_product::IntegerProducts;
use linalg::product::{Panel, add_inner_products};
use linalg::quantized::QuantizedMatrix;
use linalg::{DenseMatrix, Matrix, kernels, memory};
use timing::{report, seconds};

fn wave(len: usize) -> Vec<f64> {
    let mut values = memory::zeroed(len);
    values.iter_mut().zip(0..).for_each(|(value, i)| *value = f64::from(i % 1013) / 506.0 - 1.0);
    values
}

fn in_cache() {
    let a: Vec<f32> = wave(2000).into_iter().map(|value| value as f32).collect();
    let mut y = a.clone();
    let plain = seconds(5000, || black_box(&a).iter().zip(&y).map(|(a, y)| a * y).sum::<f32>());
    report(
        "dot, 2,000 f32",
        seconds(5000, || kernels::dot(black_box(&a), &y)),
        "a plain loop",
        plain,
    );

    let plain = seconds(5000, || {
        for _ in 0..4 {
            y.iter_mut().zip(black_box(&a)).for_each(|(y, a)| *y += 1e-3 * a);
        }
    });
    let four = seconds(5000, || kernels::axpy_four(black_box(&[(1e-3, &a[..]); 4]), &mut y));
    report("four axpys, 2,000 f32", four, "plain loops", plain);
}

fn gram() {
    let (rows, order) = (2000, 1000);
    let values: Vec<f32> = wave(rows * order).into_iter().map(|value| value as f32).collect();
    let mut out = vec![0.0; order * order];
    let column = |k: usize| &values[k * rows..][..rows];
    let by_dots = seconds(1, || {
        for k in 0..order {
            (0..=k).for_each(|l| out[k * order + l] = kernels::dot(column(k), column(l)));
        }
    });
    let panel = Panel { values: &values, rows, stride: rows };
    let ours = seconds(1, || add_inner_products(panel, 0..order, &mut out, order));
    report("Gram matrix, 2,000 x 1,000 f32", ours, "dot products", by_dots);
    println!("  {:.0} GFLOP/s", (rows * order * order) as f64 / ours / 1e9);

    if let Some(kernel) = IntegerProducts::detect() {
        let (padded, stride) = (2048, 2080);
        let codes: Vec<i16> =
            wave(stride * order).iter().map(|value| (8000.0 * value) as i16).collect();
        let add = |out: &mut [f32]| {
            kernel.each(&codes, padded, stride, 0..order, |k, l, product| {
                out[k * order + l] += product
            })
        };
        report("the same in 16-bit integers", seconds(1, || add(&mut out)), "f32", ours);
    }
}

fn in_memory() {
    let (rows, columns) = (4000, 8000);
    let matrix = Matrix::Dense(DenseMatrix::from_columns(rows, columns, wave(rows * columns)));
    let v = wave(rows);
    let pass = |threads: usize| {
        std::thread::scope(|scope| {
            for thread in 0..threads {
                let (matrix, v) = (&matrix, &v);
                let share = columns * thread / threads..columns * (thread + 1) / threads;
                scope.spawn(move || black_box(share.map(|j| matrix.column(j).dot(v)).sum::<f64>()));
            }
        });
    };
    let (one, two) = (seconds(3, || pass(1)), seconds(3, || pass(2)));
    report("pass over 256 MB, two threads", two, "one thread", one);
    println!("  {:.0} GB/s on one thread, {:.0} on two", 0.256 / one, 0.256 / two);

    let mut quantized = QuantizedMatrix::blank_for(&matrix.view().into(), &linalg::Alone)
        .expect("the matrix is wide and dense");
    for mut part in quantized.parts(columns) {
        (0..columns).for_each(|j| part.record(j, matrix.column(j).values()));
    }
    let probe = quantized.probe(&v);
    let quantized_pass =
        seconds(3, || (0..columns).map(|j| probe.centered_dot(j, 0.0).0).sum::<f64>());
    report("pass over its quantized copy", quantized_pass, "an exact pass", one);
}

fn main() {
    in_cache();
    gram();
    in_memory();
}

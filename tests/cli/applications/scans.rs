//! K-space with its axes and shifts as each tool leaves them.

use std::f64::consts::TAU;

use ndarray::{ArrayD, Axis};
use num_complex::Complex64;

use super::arrays::{cfl, mat, npy, parse_npy, real_npy};
use super::{converged, uniform, warnings};
use crate::common::Sandbox;

const MRI: &str = "[data]\npath = 'k.npy'\n[problem]\nkind = 'mri'\n[stop]\ntolerance = 1e-3\n";
/// Frames, height and width. An odd length tells `fftshift` from `ifftshift`.
const SHAPE: [usize; 3] = [12, 15, 10];

/// A still oval, off centre, and a spot in it that pulses.
fn images() -> ArrayD<Complex64> {
    ArrayD::from_shape_fn(&SHAPE[..], |at| {
        let (y, x) = (at[1] as f64 - 6.5, at[2] as f64 - 5.3);
        let pulse =
            (TAU * at[0] as f64 / SHAPE[0] as f64).cos() * f64::from(at[1] == 5 && at[2] == 4);
        Complex64::from_polar(f64::from((y / 5.0).hypot(x / 3.0) < 1.0) + 0.5 * pulse, 0.05 * x)
    })
}

/// Which rows are measured in each frame: about half.
fn lines() -> ArrayD<f64> {
    let mut draw = uniform(3);
    ArrayD::from_shape_simple_fn(&SHAPE[..2], || f64::from(draw() > -0.1))
}

/// The Fourier sums, with zero frequency and the image's origin each in the middle or not.
fn kspace(
    images: &ArrayD<Complex64>,
    lines: &ArrayD<f64>,
    centred: [bool; 2],
) -> ArrayD<Complex64> {
    let [_, height, width] = SHAPE;
    let turns = |k: usize, pixel: usize, len: usize| {
        let [k, pixel] = [(k, centred[0]), (pixel, centred[1])]
            .map(|(k, shift)| k as f64 - (usize::from(shift) * (len / 2)) as f64);
        k * pixel / len as f64
    };
    ArrayD::from_shape_fn(images.shape(), |at| {
        let term = |p: usize| {
            let angle = turns(at[1], p / width, height) + turns(at[2], p % width, width);
            images[[at[0], p / width, p % width]] * Complex64::cis(-TAU * angle)
        };
        let sum: Complex64 = (0..height * width).map(term).sum();
        sum * lines[[at[0], at[1]]] / ((height * width) as f64).sqrt()
    })
}

fn nmse(found: impl Iterator<Item = f64>, truth: &ArrayD<Complex64>) -> f64 {
    let (found, truth): (Vec<_>, Vec<_>) =
        (found.collect(), truth.iter().flat_map(|z| [z.re, z.im]).collect());
    assert_eq!(found.len(), truth.len());
    found.iter().zip(&truth).map(|(a, b)| (a - b).powi(2)).sum::<f64>()
        / truth.iter().map(|b| b * b).sum::<f64>()
}

fn solution_nmse(sandbox: &Sandbox, truth: &ArrayD<Complex64>) -> f64 {
    let (header, found) = parse_npy(&std::fs::read(sandbox.path("x.npy")).unwrap());
    assert!(header.contains(&format!("({},{},", truth.shape()[0], truth.shape()[1])), "{header}");
    nmse(found.into_iter(), truth)
}

#[test]
fn the_frame_axis_and_the_shifts_are_detected_and_the_images_keep_the_axes() {
    let sandbox = Sandbox::new();
    for centred in [[true, true], [true, false], [false, false]] {
        for axes in [[0, 1, 2], [1, 0, 2], [1, 2, 0]] {
            sandbox.write(
                "k.npy",
                npy(&kspace(&images(), &lines(), centred).permuted_axes(&axes[..])),
            );
            let run = converged(sandbox.solve(MRI, &["output.solution=x.npy"]));
            let error = solution_nmse(&sandbox, &images().permuted_axes(&axes[..]));
            assert!(error < 0.01, "{centred:?} {axes:?}: {error}");
            assert_eq!(warnings(&run), "", "{centred:?} {axes:?}");
        }
    }
}

#[test]
fn what_the_data_does_not_show_is_refused_until_a_key_says_it() {
    let (sandbox, mut draw) = (Sandbox::new(), uniform(1));
    let noise = ArrayD::from_shape_simple_fn(&SHAPE[..], || Complex64::new(draw(), draw()));
    let everything = ArrayD::ones(&SHAPE[..2]);
    sandbox.write(
        "k.npy",
        npy(&kspace(&noise, &everything, [true, false]).permuted_axes(&[1, 2, 0][..])),
    );
    let sets = [
        "data.centered=true",
        "data.frame_axis=last",
        "data.origin=corner",
        "output.solution=x.npy",
    ];
    sandbox.solve(MRI, &sets[..1]).assert_refused(&["data.frame_axis"]);
    sandbox.solve(MRI, &sets[..2]).assert_refused(&["data.origin"]);
    assert_eq!(warnings(&converged(sandbox.solve(MRI, &sets))), "");
    assert!(solution_nmse(&sandbox, &noise.permuted_axes(&[1, 2, 0][..])) < 1e-3);
}

#[test]
fn a_scan_that_temporal_sparsity_cannot_help_is_refused() {
    let sandbox = Sandbox::new();
    let same = ArrayD::from_shape_fn(&SHAPE[..2], |at| f64::from(at[1] % 3 != 0));
    let scan = kspace(&images(), &same, [true, true]);
    let slice = scan.index_axis(Axis(0), 0).to_owned();
    for (array, cause) in [
        (scan, "same mask"),
        (slice.clone(), "one frame"),
        (slice.insert_axis(Axis(2)), "one frame"),
    ] {
        sandbox.write("k.npy", npy(&array));
        sandbox.solve(MRI, &[]).assert_refused(&[cause, "temporal sparsity"]);
    }
}

#[test]
fn one_matlab_file_can_hold_the_kspace_the_mask_and_the_truth() {
    let (sandbox, last) =
        (Sandbox::new(), |array: ArrayD<Complex64>| array.permuted_axes(&[1, 2, 0][..]));
    let whole = last(kspace(&images(), &ArrayD::ones(&SHAPE[..2]), [true, false]));
    let mask = lines().reversed_axes().mapv(Complex64::from);
    sandbox.write("s.mat", mat(&[("mask", &mask), ("kdata", &whole), ("cine", &last(images()))]));
    let sets = [
        "data.path=s.mat",
        "data.mask_path=s.mat",
        "data.truth_path=s.mat",
        "data.truth_variable=cine",
    ];
    let run = converged(sandbox.solve(MRI, &sets));
    assert!(run.number("nmse") < 0.01 && run.number("zero_filled_nmse") > 0.2);
}

#[test]
fn bart_files_are_read_and_written_and_their_coils_and_volumes_refused() {
    let (sandbox, last) =
        (Sandbox::new(), |array: ArrayD<Complex64>| array.permuted_axes(&[1, 2, 0][..]));
    sandbox.write("k.cfl", cfl(&last(kspace(&images(), &lines(), [true, true]))));
    sandbox.write("k.hdr", "# Dimensions\n15 10 1 1 1 1 1 1 1 1 12 1 1 1 1 1\n");
    converged(sandbox.solve(MRI, &["data.path=k.cfl", "output.solution=x.cfl"]));
    assert!(sandbox.read("x.hdr").contains("15 10 1 1 1 1 1 1 1 1 12"));
    let bytes = std::fs::read(sandbox.path("x.cfl")).unwrap();
    let found = bytes.as_chunks().0.iter().map(|&bytes| f64::from(f32::from_le_bytes(bytes)));
    assert!(nmse(found, &last(images()).reversed_axes()) < 0.01);

    sandbox
        .solve(MRI, &["data.path=k.hdr", "output.solution=k.cfl"])
        .assert_refused(&["overwrite"]);
    sandbox.write("k.hdr", "# Dimensions\n15 10 1 12\n");
    sandbox.solve(MRI, &["data.path=k.cfl"]).assert_refused(&["12 coils"]);
    for dimensions in ["15 10 12", "15 10 1 1 1 12", "15 10 1 1 1 1 1 1 1 1 1 1 1 12"] {
        sandbox.write("k.hdr", format!("# Dimensions\n{dimensions}\n"));
        sandbox
            .solve(MRI, &["data.path=k.cfl"])
            .assert_refused(&["dimension 10", "data.frame_axis"]);
    }
    converged(sandbox.solve(MRI, &["data.path=k.cfl", "data.frame_axis=last"]));
}

#[test]
fn a_refusal_names_formats_that_suit_kspace_and_images_or_a_shifted_mask_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("k.h5", b"\x89HDF\r\n\x1a\n");
    let run = sandbox.solve(MRI, &["data.path=k.h5"]);
    run.assert_refused(&["HDF5", ".npy", ".mat", ".cfl"]);
    assert!(!run.stderr.contains("CSV"));

    sandbox.write("k.npy", npy(&kspace(&images(), &lines(), [true, true])));
    let shifted = ArrayD::from_shape_fn(&SHAPE[..2], |at| lines()[[at[0], (at[1] + 7) % 15]]);
    sandbox.write("m.npy", real_npy(&shifted));
    sandbox.solve(MRI, &["data.mask_path=m.npy"]).assert_refused(&["m.npy", "exactly zero"]);

    // All of k-space is there, and the mask favours the rows that it should leave out.
    sandbox.write("k.npy", npy(&kspace(&images(), &ArrayD::ones(&SHAPE[..2]), [true, true])));
    let edges = |t: usize, h: usize| f64::from(h.abs_diff(7) > 4 || (t + h).is_multiple_of(5));
    sandbox.write("m.npy", real_npy(&ArrayD::from_shape_fn(&SHAPE[..2], |at| edges(at[0], at[1]))));
    sandbox.solve(MRI, &["data.mask_path=m.npy"]).assert_refused(&["m.npy", "highest frequencies"]);

    let lit = images().mapv(|pixel| pixel + 0.1);
    for file in [real_npy(&lit.mapv(|pixel| pixel.norm())), npy(&lit)] {
        sandbox.write("k.npy", file);
        sandbox.solve(MRI, &[]).assert_refused(&["images", "k-space"]);
    }
}

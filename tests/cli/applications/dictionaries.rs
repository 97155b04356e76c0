//! Stacks of patches, and the codes that a saved dictionary gives.

use ndarray::ArrayD;

use super::arrays::{parse_npy, real_npy};
use super::{assert_near, cells, converged, uniform};
use crate::common::Sandbox;

const LEARN: &str = "[data]\npath = 'z.npy'\n[problem]\nkind = 'dictionary-learning'\natoms = 4\n\
                     lambda = 0.2\n[output]\nmodel = 'm.json'\nsolution = 'x.npz'\n";

fn codes(sandbox: &Sandbox, arguments: &str) -> Vec<f64> {
    let run = sandbox.run(&format!("predict --model m.json --output c.csv {arguments}"));
    assert_eq!(run.code, 0, "{}", run.stderr);
    cells(&sandbox.read("c.csv")).concat().iter().map(|cell| cell.parse().unwrap()).collect()
}

#[test]
fn orthonormal_atoms_give_soft_thresholded_correlations() {
    let sandbox = Sandbox::new();
    let heading = r#""format": "asyopt-model", "version": 1, "kind": "dictionary-learning""#;
    let atoms = r#""lambda": 1.0, "dictionary": [[0.6, 0.8, 0], [-0.8, 0.6, 0]]"#;
    sandbox.write("m.json", format!("{{{heading}, {atoms}}}"));
    sandbox.write("z.csv", "3,4,7\n2,-1,0\n0,0,0\n");
    for (flag, expected) in
        [("", [4.0, 0.0, 0.0, -1.2, 0.0, 0.0]), ("--lambda 0.1", [4.9, 0.0, 0.3, -2.1, 0.0, 0.0])]
    {
        let found = codes(&sandbox, &format!("--data z.csv {flag}"));
        assert_eq!(found.len(), 6);
        found.into_iter().zip(expected).for_each(|(found, it)| assert_near(found, it, 1e-12));
    }
    sandbox.write("z.csv", "3,4\n2,-1\n");
    sandbox.run("predict --model m.json --data z.csv").assert_refused(&["z.csv", "2 values", "3"]);
}

#[test]
fn a_stack_of_patches_is_its_flat_table_and_its_model_gives_the_training_codes() {
    let (sandbox, mut draw) = (Sandbox::new(), uniform(5));
    let stack = ArrayD::from_shape_simple_fn(vec![40, 2, 3], &mut draw);
    sandbox.write("flat.npy", real_npy(&stack.clone().into_shape_with_order(vec![40, 6]).unwrap()));
    sandbox.write("last.npy", real_npy(&stack.clone().permuted_axes(vec![1, 2, 0])));
    sandbox.write("z.npy", real_npy(&stack));
    let objective = |sets: &[&str]| converged(sandbox.solve(LEARN, sets)).number("objective");
    let flat = objective(&["data.path=flat.npy"]);
    assert_eq!(
        [objective(&["data.path=last.npy", "data.transpose=true"]), objective(&[])],
        [flat; 2]
    );
    sandbox.write("wide.npy", real_npy(&ArrayD::from_shape_simple_fn(vec![6, 40], &mut draw)));
    for path in ["data.path=last.npy", "data.path=wide.npy"] {
        sandbox.solve(LEARN, &[path]).assert_refused(&["40", "data.transpose"]);
    }
    assert_eq!(codes(&sandbox, "--data last.npy"), codes(&sandbox, "--data z.npy"));
    assert_eq!(converged(sandbox.solve(LEARN, &["solver.start=x.npz"])).number("epochs"), 0.0);

    // At a stationary point the codes are optimal for the dictionary.
    let run = sandbox.run("predict --model m.json --data z.npy --json");
    assert_near(run.records()[0]["objective"].as_f64().unwrap(), flat, 1e-8 * flat);
    assert_eq!(codes(&sandbox, "--data z.npy"), codes(&sandbox, "--data flat.npy"));
    assert_eq!(sandbox.run("predict --model m.json --data z.npy --output c.npy").code, 0);
    let (header, written) = parse_npy(&std::fs::read(sandbox.path("c.npy")).unwrap());
    assert!(header.contains("(40,4") && written == codes(&sandbox, "--data z.npy"), "{header}");

    sandbox.write("other.npy", real_npy(&stack.permuted_axes(vec![0, 2, 1])));
    sandbox.run("predict --model m.json --data other.npy").assert_refused(&["[3, 2]", "[2, 3]"]);
}

#[test]
fn the_columns_of_a_table_are_matched_by_name() {
    let sandbox = Sandbox::new();
    sandbox.write("z.csv", "id,a,b\n1,3,0\n2,0,2\n3,-1,0\n4,0,5\n");
    converged(sandbox.solve(LEARN, &["data.path=z.csv", "data.ignore=id"]));
    sandbox.write("swapped.csv", "b,a\n0,3\n2,0\n0,-1\n5,0\n");
    let found = codes(&sandbox, "--data swapped.csv");
    assert_eq!(found, codes(&sandbox, "--data z.csv"));
    assert_near(found[..4].iter().map(|x| x.abs()).sum(), 2.8, 1e-4);
}

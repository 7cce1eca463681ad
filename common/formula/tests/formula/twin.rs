//! The machine against the plain evaluator, on random models.

use crate::fuzz::rounds;
use crate::programs::{Generator, tables};
use crate::{flat, product, project};
use modelpoint_formula::{BLOCK, Machine, Part, Product, Profile, Projector, Reshape, Rows, Shown, Stress};
use modelpoint_simd::{Level, WIDTH};

const ROWS: usize = 80;

fn stress(seed: u64) -> Stress {
    let mut stress = Stress::default();
    if seed % 2 == 1 {
        (stress.mortality, stress.lapse, stress.expenses, stress.inflation, stress.factors) =
            (1.2, 0.5, 1.1, 0.25, vec![0.7]);
        (stress.catastrophe, stress.lapse_fall_limit) = (0.01 * (seed % 3) as f64, Some(0.2));
    }
    if seed % 4 == 3 {
        let wave = Part::Wave { height: 0.3, frequency: 0.13, phase: 0.2 };
        let parts = vec![
            Part::Noise { height: 0.2, a: 0.37, b: 0.61 },
            Part::Bands { height: 0.5, first: 1.0, width: 1.0, period: 3.0 },
            wave,
        ];
        let by_class = Profile(vec![Part::Slope { per_step: 0.1, pivot: 2.0 }]);
        stress.shapes = vec![Reshape { profile: Profile(parts), by_class, salt: 0.3 }; 3];
    }
    stress
}

#[test]
fn they_give_the_same_bits_and_fail_alike() {
    let (mut compared, mut failed, path) = (0, 0, flat(0.01));
    for seed in rounds(400) {
        let (mut generator, stress) = (Generator::new(seed), stress(seed));
        let text = generator.model();
        let Ok(product) = product(&text, tables()) else { continue };
        let (mut sound, mut expected) = (Vec::new(), Vec::new());
        for cells in generator.policies(&product, ROWS).chunks(4) {
            match product.explain(cells, &stress, &path) {
                Ok(explained) => {
                    sound.extend(cells);
                    expected.push(explained.figures);
                }
                Err(error) => {
                    failed += 1;
                    assert!(
                        project(&product, cells, 1, &stress, &path).is_err(),
                        "seed {seed}, {cells:?}: {error}\n{text}"
                    );
                }
            }
        }
        for level in Level::available().filter(|_| !expected.is_empty()) {
            level.select();
            let found = project(&product, &sound, expected.len(), &stress, &path);
            let found = found.unwrap_or_else(|failure| panic!("seed {seed}: {failure:?} of {sound:?}\n{text}"));
            for (row, expected) in expected.iter().enumerate() {
                let own: Vec<f64> = found.iter().skip(row).step_by(sound.len() / 4).copied().collect();
                assert_eq!(own, *expected, "seed {seed}, {}, {:?}\n{text}", level.name(), &sound[4 * row..][..4]);
            }
        }
        compared += expected.len();
    }
    assert!(compared > 100 * ROWS && failed > 10 * ROWS, "{compared} compared, and {failed} failed");
}

/// One policy's net cash flow in a year, and its gross one, on a path.
fn net_flow(product: &Product, cells: &[f64], rate: f64, year: usize) -> [f64; 2] {
    let explained = product.explain(cells, &Stress::default(), &flat(rate)).unwrap();
    let [inflows, outflows] = ["c0", "c1"].map(|name| {
        let amounts = &explained.series.iter().find(|(own, _)| own == name).unwrap().1;
        let amount = |shown: &Shown| if let Shown::Number(amount) = shown { *amount } else { panic!() };
        amounts[..amounts.len() - 1].iter().skip(12 * year).take(12).map(amount).collect::<Vec<_>>()
    });
    [
        inflows.iter().sum::<f64>() - outflows.iter().sum::<f64>(),
        inflows.iter().chain(&outflows).map(|own| own.abs()).sum(),
    ]
}

#[test]
fn totals_and_means_over_paths_are_those_of_the_policies() {
    let (rates, base, mut kinds) = ([0.01, 0.002, 0.03], Stress::default(), [0; 2]);
    for seed in rounds(150) {
        let mut generator = Generator::new(seed);
        let text = generator.model();
        let text = if seed % 2 == 0 { text } else { text.replace("discount[", "s0[0 * ").replace("rate[t]", "a") };
        let Ok(product) = product(&text, tables()) else { continue };
        let cells = generator.policies(&product, ROWS);
        let Ok(alone) = rates
            .iter()
            .map(|&rate| project(&product, &cells, ROWS, &base, &flat(rate)))
            .collect::<Result<Vec<_>, _>>()
        else {
            continue;
        };
        kinds[usize::from(product.depends_on_path())] += 1;
        let counts: Vec<f64> = (0..ROWS).map(|row| row as f64 / 8.0).collect();
        let (rows, paths) = (Rows { cells: &cells, counts: &counts }, rates.map(flat).to_vec());
        let dealt = product.deal(rows, &(0..ROWS as u32).collect::<Vec<_>>()).unwrap();
        let totals = product.project(rows, &dealt, &base, paths.clone(), false).unwrap();
        let size = 1.0 + alone.iter().flatten().fold(0.0, |most: f64, value| most.max(value.abs()));
        let assert_near = |found: f64, expected: f64, size: f64| {
            assert!((found - expected).abs() < 1e-9 * size, "seed {seed}: {found}, {expected}")
        };
        for (found, values) in totals.by_path.iter().zip(alone.iter().flat_map(|path| path.chunks(ROWS))) {
            assert_near(*found, values.iter().zip(&counts).map(|(value, count)| value * count).sum(), size);
        }
        let mut projector = Projector::new(&product, &base, paths, dealt.longest, &[2], 2).unwrap();
        let block = &dealt.rows[..BLOCK];
        projector.project(&mut Machine::default(), rows, block).unwrap();
        for (lane, row) in block.iter().map(|&row| row as usize).enumerate().step_by(9) {
            let found: Vec<f64> = projector.values(lane / WIDTH).map(|values| values[lane % WIDTH]).collect();
            assert_near(found[0], alone.iter().map(|path| path[2 * ROWS + row]).sum::<f64>() * counts[row] / 3.0, size);
            for year in 0..2 {
                let flows = rates.map(|rate| net_flow(&product, &cells[4 * row..][..4], rate, year));
                assert_near(
                    found[1 + year],
                    flows.iter().map(|[net, _]| net).sum::<f64>() * counts[row] / 3.0,
                    size + flows[0][1],
                );
            }
        }
    }
    assert!(kinds.iter().all(|&count| count >= 10), "{kinds:?}");
}

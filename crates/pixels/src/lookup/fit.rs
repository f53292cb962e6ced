// SPDX-License-Identifier: MPL-2.0

//! Least-squares and minimax polynomials.

use std::f64::consts::PI;

const NODES: usize = 48;
const LAWSON_ROUNDS: usize = 12;

/// The coefficients of `N` powers from `first` on that bring them nearest a function, whose
/// errors count by `weight`.
pub fn fit<const N: usize>(
    from: f64,
    to: f64,
    first: i32,
    function: impl Fn(f64) -> f64,
    weight: impl Fn(f64) -> f64,
) -> [f64; N] {
    solve(&nodes(from, to, function, weight), first)
}

/// Like [`fit()`] from the power 0 on, but with the least largest error, by Lawson's algorithm.
pub fn minimax<const N: usize>(
    from: f64,
    to: f64,
    function: impl Fn(f64) -> f64,
    weight: impl Fn(f64) -> f64,
) -> [f64; N] {
    let nodes = nodes(from, to, function, weight);
    let mut stressed = nodes;
    for _ in 0..LAWSON_ROUNDS {
        let terms: [f64; N] = solve(&stressed, 0);
        let errors = nodes.map(|Node { x, value, weight }| {
            (terms.iter().rfold(0.0, |sum, term| sum * x + term) - value).abs() * weight
        });
        let largest = errors.into_iter().fold(f64::MIN_POSITIVE, f64::max);
        for (node, error) in stressed.iter_mut().zip(errors) {
            node.weight *= (error / largest).max(0.01).sqrt();
        }
    }
    solve(&stressed, 0)
}

#[derive(Clone, Copy)]
struct Node {
    x: f64,
    value: f64,
    weight: f64,
}

/// Chebyshev's.
fn nodes(
    from: f64,
    to: f64,
    function: impl Fn(f64) -> f64,
    weight: impl Fn(f64) -> f64,
) -> [Node; NODES] {
    std::array::from_fn(|node| {
        let x = from + (to - from) * (1.0 + (PI * (node as f64 + 0.5) / NODES as f64).cos()) / 2.0;
        Node { x, value: function(x), weight: weight(x) }
    })
}

fn solve<const N: usize>(nodes: &[Node; NODES], first: i32) -> [f64; N] {
    // One column for each power, and a last one for the function.
    let mut columns: Vec<_> =
        (first..).take(N).map(|power| nodes.map(|node| node.weight * node.x.powi(power))).collect();
    columns.push(nodes.map(|node| node.weight * node.value));
    // Gram-Schmidt, then back substitution.
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let mut parts = vec![[0.0; N]; N + 1];
    for base in 0..N {
        let unit = columns[base];
        for (column, parts) in columns.iter_mut().zip(&mut parts).skip(base + 1) {
            parts[base] = dot(column, &unit) / dot(&unit, &unit);
            column.iter_mut().zip(unit).for_each(|(value, unit)| *value -= parts[base] * unit);
        }
    }
    let mut terms = parts[N];
    for term in (0..N).rev() {
        for earlier in 0..term {
            terms[earlier] -= parts[term][earlier] * terms[term];
        }
    }
    terms
}

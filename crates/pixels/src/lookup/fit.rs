// SPDX-License-Identifier: MPL-2.0

//! Least-squares polynomials.

use std::f64::consts::PI;

const NODES: usize = 48;

/// The coefficients of `N` powers from `first` on that bring them nearest a function, whose
/// errors count by `weight`.
pub fn fit<const N: usize>(
    from: f64,
    to: f64,
    first: i32,
    function: impl Fn(f64) -> f64,
    weight: impl Fn(f64) -> f64,
) -> [f64; N] {
    // One column for each power, and a last one for the function, at Chebyshev's nodes.
    let mut columns = vec![[0.0; NODES]; N + 1];
    for node in 0..NODES {
        let x = from + (to - from) * (1.0 + (PI * (node as f64 + 0.5) / NODES as f64).cos()) / 2.0;
        let weight = weight(x);
        for (power, column) in (first..).zip(&mut columns) {
            column[node] = weight * x.powi(power);
        }
        columns[N][node] = weight * function(x);
    }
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

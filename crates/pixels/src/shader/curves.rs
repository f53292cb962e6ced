// SPDX-License-Identifier: MPL-2.0

//! [`Curve`]'s two functions in GLSL.

use super::float;
use crate::colour::{Curve, hlg, pq};

/// `decode` and `encode`, for `vec3`s from 0 to 1.
pub fn functions(curve: Curve) -> String {
    let (decode, encode) = expressions(curve);
    format!(
        "vec3 decode(vec3 x) {{\n    {decode};\n}}\nvec3 encode(vec3 x) {{\n    {encode};\n}}\n"
    )
}

fn power(base: &str, exponent: f64) -> String {
    format!("pow({base}, vec3({}))", float(exponent))
}

/// `below` for an `x` under the border, and else `above`. The other may well be undefined.
fn either(border: f64, below: &str, above: &str) -> String {
    format!("return mix({above}, {below}, lessThan(x, vec3({})))", float(border))
}

fn expressions(curve: Curve) -> (String, String) {
    match curve {
        Curve::Gamma(gamma) => (
            format!("return {}", power("x", gamma)),
            format!("return {}", power("x", gamma.recip())),
        ),
        Curve::Toe { slope, knee, offset, gamma } => {
            let [slope, scale, offset] = [slope, 1.0 + offset, offset].map(float);
            let light = power(&format!("(x + {offset}) / {scale}"), gamma);
            let signal = format!("{scale} * {} - {offset}", power("x", gamma.recip()));
            (
                either(knee.0, &format!("x / {slope}"), &light),
                either(knee.1, &format!("x * {slope}"), &signal),
            )
        }
        Curve::Log(decades) => {
            let octaves = float(decades * 10f64.log2());
            // Rounding in the matrix must not lift black over the jump.
            let decode = either(1e-6, "vec3(0.0)", &format!("exp2({octaves} * (x - 1.0))"));
            (decode, format!("return max(1.0 + log2(max(x, 1e-9)) / {octaves}, 0.0)"))
        }
        Curve::Pq => {
            let [c1, c2, c3] = [pq::C1, pq::C2, pq::C3].map(float);
            let light = power(&format!("max(x - {c1}, 0.0) / ({c2} - {c3} * x)"), pq::M1.recip());
            let signal = power(&format!("({c1} + {c2} * x) / (1.0 + {c3} * x)"), pq::M2);
            let after_root =
                |exponent, rest| format!("x = {};\n    return {rest}", power("x", exponent));
            (after_root(pq::M2.recip(), light), after_root(pq::M1, signal))
        }
        Curve::Hlg => {
            let [a, b, c] = [hlg::A, hlg::B, hlg::C].map(float);
            let decode =
                either(hlg::KNEE.0, "x * x / 3.0", &format!("(exp((x - {c}) / {a}) + {b}) / 12.0"));
            (
                decode,
                either(
                    hlg::KNEE.1,
                    "sqrt(3.0 * x)",
                    &format!("{a} * log(max(12.0 * x - {b}, 1e-9)) + {c}"),
                ),
            )
        }
    }
}

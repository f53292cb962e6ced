// SPDX-License-Identifier: MPL-2.0

//! [`Curve`]'s two functions in GLSL.

use super::float;
use crate::CameraLog;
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
fn choice(border: f64, below: &str, above: &str) -> String {
    format!("mix({above}, {below}, lessThan(x, vec3({})))", float(border))
}

fn either(border: f64, below: &str, above: &str) -> String {
    format!("return {}", choice(border, below, above))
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
        Curve::CameraLog(log) => camera_log(log),
    }
}

fn camera_log(log: &CameraLog) -> (String, String) {
    let [slope, gain, lift, offset] = [log.slope, log.gain, log.lift, log.offset].map(float);
    let [toe_gain, toe_lift] = [log.toe.gain, log.toe.lift].map(float);
    let [darkest, range, black] = [log.span().0, log.span().1, log.signal(0.0)].map(float);
    // A mirrored curve is worked out above black, and `side` takes the result back below.
    let side = |black: &str| match log.is_mirrored {
        true => format!("vec3 side = sign(x - {black});\n    x = {black} + abs(x - {black});"),
        false => "vec3 side = vec3(1.0);".into(),
    };
    let light = choice(
        log.signal(log.knee),
        &format!("({} - {toe_lift}) / {toe_gain}", power("x", log.toe.power.recip())),
        &format!("(exp((x - {offset}) / {slope}) - {lift}) / {gain}"),
    );
    let signal = choice(
        log.knee,
        &power(&format!("max({toe_gain} * x + {toe_lift}, 0.0)"), log.toe.power),
        &format!("{slope} * log(max({gain} * x + {lift}, 1e-9)) + {offset}"),
    );
    (
        format!("{}\n    return max(side * {light} - {darkest}, 0.0) / {range}", side(&black)),
        format!(
            "x = {darkest} + x * {range};\n    {}\n    return {black} + side * ({signal} - {black})",
            side("0.0")
        ),
    )
}

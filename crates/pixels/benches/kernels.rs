// SPDX-License-Identifier: MPL-2.0

//! The kernels alone, at each level that this processor has, on 1080p 10-bit 4:2:0 noise.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use shutter_pixels::blend::Averaging::{Codes, In};
use shutter_pixels::blend::*;
use shutter_pixels::*;
use shutter_types::Domain::{Linear, Signal};

const LAYOUT: Layout = Layout {
    format: Format {
        family: Family::Yuv,
        components: [plane(0), plane(1), plane(2)],
        alpha: false,
        depth: 10,
        shift: 0,
        macropixel: (2, 2),
    },
    width: 1920,
    height: 1080,
};
const STRIDES: [usize; 3] = [3840, 1920, 1920];

const fn plane(plane: usize) -> Component {
    Component { plane, offset: 0, step: 2 }
}

fn planes(seed: usize) -> [Vec<u8>; 3] {
    let code =
        |at: usize| ((at + (seed << 24)).pow(2).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 54) as u16;
    [0, 1, 2].map(|plane| {
        (0..STRIDES[plane] * LAYOUT.rows(plane) / 2).flat_map(|at| code(at).to_le_bytes()).collect()
    })
}

fn kernels(criterion: &mut Criterion) {
    let sources = [0, 1, 2, 3, 4].map(planes);
    let frames = sources
        .each_ref()
        .map(|planes| Planes::new(&LAYOUT, planes.each_ref().map(Vec::as_slice), STRIDES).unwrap());
    let mut out = planes(5);
    for (name, averaging, weights) in [
        ("mean", In(Signal), &[1.0; 5][..]),
        ("weighted", In(Signal), &[0.13, 0.61, 1.0, 0.61, 0.13]),
        ("recovery", Codes, &[-4.0, 5.0]),
        ("linear", In(Linear), &[1.0; 5]),
    ] {
        let terms: Vec<_> = frames.into_iter().zip(weights.iter().copied()).collect();
        let mut group = criterion.benchmark_group(name);
        group
            .throughput(Throughput::Elements((LAYOUT.width * LAYOUT.height) as u64))
            .sample_size(20);
        for level in Level::available() {
            let colour = Colour { curve: Curve::Pq, kr_kb: (0.2627, 0.0593), full_range: false };
            let mut blender = Blender::new(LAYOUT, colour, level);
            blender.threads = 1;
            group.bench_function(level.name, |bencher| {
                bencher.iter(|| {
                    let out =
                        PlanesMut::new(&LAYOUT, out.each_mut().map(Vec::as_mut_slice), STRIDES)
                            .unwrap();
                    blender
                        .blend(averaging, &terms, &mut Accumulator::default(), Some(out))
                        .unwrap();
                });
            });
        }
    }
}

criterion_group!(benches, kernels);
criterion_main!(benches);

// SPDX-License-Identifier: MPL-2.0

//! Measures the real elements beside their peers, and prints the tables of the manual.
//! `scripts/bench` sets it up. Arguments name the sections to run; there are none for all.

mod clip;
mod coded;
mod cuts;
mod ffmpeg;
mod fill;
mod fill_speed;
#[cfg(feature = "gl")]
mod gl;
mod peers;
mod picture;
mod pipeline;
mod speed;

const SECTIONS: [(&str, fn()); 14] = [
    ("peers", peers::levels),
    ("whole-job", peers::whole_job),
    ("formats", speed::formats),
    ("features", speed::features),
    ("growth", speed::growth),
    ("fill-quality", fill::quality),
    ("fill-speed", fill_speed::speed),
    ("fill-memory", fill_speed::memory),
    ("channels", fill_speed::channels),
    ("source-cost", fill_speed::source_cost),
    ("parser", coded::parser),
    ("skipping", coded::skipping),
    ("recovery", coded::recovery),
    ("cuts", cuts::trials),
];

/// Prints the head of a Markdown table whose columns are set apart by `|`.
fn table(title: &str, columns: &str) {
    println!("\n### {title}\n\n| {columns} |\n|{}", "---|".repeat(columns.split('|').count()));
}

fn main() {
    gst::init().unwrap();
    gstshutter::plugin_register_static().unwrap();
    let asked: Vec<_> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    if let [flag, index, domain, path] = &asked[..]
        && flag == peers::ONE_LEVEL
    {
        return peers::one_level(index, domain, path);
    }
    if let [flag, arguments @ ..] = &asked[..]
        && flag == fill_speed::CHILD
    {
        return fill_speed::run_child(arguments);
    }
    if asked == [picture::PICTURE] {
        return picture::write();
    }
    #[cfg(feature = "gl")]
    if asked == ["gl"] {
        return gl::speed();
    }
    let names = SECTIONS.map(|(name, _)| name);
    if let Some(unknown) = asked.iter().find(|name| !names.contains(&name.as_str())) {
        eprintln!("There is no section {unknown}. There are: {}", names.join(", "));
        std::process::exit(2);
    }
    for (name, section) in SECTIONS {
        if asked.is_empty() || asked.iter().any(|asked| asked == name) {
            section();
        }
    }
}

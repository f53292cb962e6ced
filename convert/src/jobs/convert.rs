// SPDX-License-Identifier: MPL-2.0

//! One conversion, from start to end.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde_json::json;

use super::tasks::are_chapters;
use super::{check_output, describe, first_file, mark, with_clip};
use crate::cli::Args;
use crate::input::source::is_pipe;
use crate::media::as_number;
use crate::media::sequence::Sequence;
use crate::output::{Output, replace};
use crate::plan::container::Container;
use crate::plan::findings::Findings;
use crate::plan::{self, Plan};
use crate::probe::Clip;
use crate::probe::metadata::PROGRAM;
use crate::report;
use crate::run::video::tally::Tally;
use crate::run::{self, Job};

/// In a batch, nobody is asked, and the output of another clip is not taken for an earlier one.
pub fn convert(args: &Args, inputs: &[PathBuf], output: &Path) -> Result<()> {
    let is_batch = args.output_dir.is_some();
    let (container, settings) = (Container::of(output)?, &args.settings);
    let sequence = Sequence::of(output).filter(|_| matches!(container, Container::Images(_)));
    if is_pipe(output) {
        use std::io::IsTerminal;
        ensure!(container == Container::Y4m, "only y4m can go into a pipe");
        ensure!(
            output != "-" || !std::io::stdout().is_terminal(),
            "the video would go to the terminal"
        );
    } else {
        check_output(inputs, output)?;
        let is_chapter = args.join && output.exists() && are_chapters([&inputs[0], output]);
        ensure!(!is_chapter, "{} is a chapter too. Name the output last", output.display());
        if !is_batch && !args.overwrite {
            replace::ask(&first_file(output))?;
        }
    }
    let date = first_file(&inputs[0])
        .metadata()
        .ok()
        .filter(|own| own.is_file())
        .and_then(|own| own.modified().ok());
    let encoder = mark::of_output(inputs, settings);
    let earlier = if is_batch { mark::of_clip(&inputs[0]) } else { PROGRAM.into() };
    let findings = if is_pipe(output) { Findings::for_pipe() } else { Findings::default() };
    with_clip(inputs, settings, findings, |clip, reader, findings| {
        let plan = Plan::new(clip, settings, container, findings)?;
        let partial = match &sequence {
            Some(sequence) => Output::images(sequence.clone())?,
            None if is_pipe(output) => Output::Pipe(output.into()),
            None => Output::file(output)?,
        };
        let (tracks, metadata) =
            (plan::tracks::choose(clip, &plan), plan::metadata::choose(clip, &plan));
        let job =
            Job { clip, plan: &plan, tracks: &tracks, metadata: &metadata, encoder: &encoder };
        let tally = run::convert(&job, reader, &partial)?;
        let summary = tally.conclude(&plan);
        partial
            .persist(date, (!args.overwrite).then_some(&earlier))
            .with_context(|| format!("cannot write {}", output.display()))?;
        let after = (plan.timeline.first_frame() as u64 + tally.outputs + 1) as u32;
        let stale = sequence.as_ref().map(|own| own.path(after)).filter(|own| own.exists());
        if let Some(stale) = stale.filter(|_| settings.end.is_none()) {
            report::warn(format!(
                "the images from {} on are older, and are not of this clip",
                stale.display()
            ));
        }
        tell(inputs, output, clip, &plan, &tally, summary);
        Ok(())
    })
}

pub fn tell(
    inputs: &[PathBuf],
    output: &Path,
    clip: &Clip,
    plan: &Plan,
    tally: &Tally,
    summary: String,
) {
    let (mut lines, mut object) =
        describe::exposure(clip, &plan.exposure, &tally.exposures, plan.transfer.as_ref());
    let note = tally.missing_blur(&plan.settings);
    object.extend([
        ("event".into(), json!("converted")),
        ("inputs".into(), inputs.iter().map(|input| input.to_string_lossy()).collect()),
        ("output".into(), json!(output.to_string_lossy())),
        ("frames".into(), json!(tally.outputs)),
        ("fps".into(), json!(as_number(plan.timeline.rate))),
        ("angle".into(), json!(tally.angle())),
        ("plan".into(), json!(summary)),
        ("note".into(), json!(note)),
    ]);
    lines.push(("Plan", summary));
    lines.extend(note.map(|text| ("Note", text)));
    lines.push(("Wrote", output.display().to_string()));
    report::tell(&lines, &object.into());
}

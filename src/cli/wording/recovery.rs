//! What recovery frames have done for an input, or would have. The sentences have no final stops.

use super::plural::counted;
use crate::payload::Payload;
use crate::payload::finding::GroupLoss;
use crate::stream::Report;
use crate::stream::report::Status;
use crate::sync::Edge;

/// What `decode --test` says of the recovery frames.
pub fn wear(report: &Report) -> Option<String> {
    let GroupLoss { lost, recovery } = report.recovery?.worst;
    Some(match lost {
        // No group came to its end, and the damage says so.
        _ if recovery == 0 => return None,
        0 => "no frame is lost: 0% of the recovery frames' strength is used".into(),
        _ => format!(
            "the worst group has lost {} and can spare {recovery}: {}% of the recovery frames' strength is used",
            counted(lost, "frame"),
            (100 * lost).div_ceil(recovery)
        ),
    })
}

/// What there is to say of an input that is whole thanks to them.
pub fn notes(report: &Report) -> Vec<String> {
    if report.status() != Status::Whole {
        return Vec::new();
    }
    let cut = report.balance.cut_edges.iter().map(|edge| match edge {
        Edge::Start => "the input lacks its start: the file is whole, but any that came before it is lost".into(),
        Edge::End => "the input is cut short: the file is whole, but any that followed it is lost".into(),
    });
    let verdict = "the input is damaged, but every byte of the output is proved by a CRC";
    cut.chain(report.is_repaired().then(|| verdict.into())).collect()
}

/// Why files that are whole may not be all that there were.
pub fn doubt(report: &Report) -> Option<String> {
    let frame = report.balance.doubt?;
    Some(format!(
        "another file may be lost near frame {frame}: the input there is longer or shorter than the files that were \
         found account for"
    ))
}

/// The option that would have saved a file's lost frames.
pub fn advice(report: &Report) -> Option<&'static str> {
    let is_unprotected = report.payload == Some(Payload::File) && report.recovery.is_none();
    (is_unprotected && report.failed.total() > 0).then_some(
        "a burst or a fade can destroy whole frames; `encode --recovery 10` adds frames from which they are rebuilt",
    )
}

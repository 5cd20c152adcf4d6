//! `ldpcfile limits`.

use crate::codec::CodeOptions;
use crate::math::to_db;
use crate::measure::limits::Limits;
use crate::modem::{Constellation, Modcod};
use anyhow::Result;

use crate::cli::Status;
use crate::cli::files::Output;

/// Show what no code can beat: capacities, the sphere-packing bound and the least bit error rate
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  ldpcfile limits --modulation 8psk --efficiency 2 --k 1000\n  ldpcfile limits -m '16apsk 3/4'"
)]
pub struct Args {
    /// Information bits per complex symbol [default: that of -c or -m]
    #[arg(long, value_name = "BITS_PER_SYMBOL", required_unless_present_any = ["code", "modcod"])]
    efficiency: Option<f64>,
    /// bpsk, qpsk, 8psk, 16psk, or 8qam to 1024qam [default: qpsk for a DVB code, bpsk for any other]
    #[arg(long, value_name = "NAME", value_parser = Constellation::named)]
    modulation: Option<Constellation>,
    /// Information bits in a block, for the sphere-packing bound [default: those of -c or -m]
    #[arg(long, value_name = "N")]
    k: Option<u64>,
    /// The frame error rate of the sphere-packing bound
    #[arg(long, value_name = "P", default_value_t = 1e-4)]
    fer: f64,
    /// Take the rate and the block length from a code
    #[arg(short, long)]
    code: Option<String>,
    /// Take the constellation, the efficiency and the block length from a MODCOD
    #[arg(short, long, conflicts_with_all = ["code", "modulation"])]
    modcod: Option<String>,
    /// Print JSON, with the constellation's whole capacity curve
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<Status> {
    let (constellation, efficiency, k) = if let Some(name) = &args.modcod {
        let modcod = Modcod::named(name)?;
        (Some(modcod.constellation().clone()), modcod.efficiency(), Some(modcod.k_bch() as u64))
    } else if let Some(name) = &args.code {
        let codec = CodeOptions::default().build(name)?;
        let points = args.modulation.unwrap_or_else(|| Constellation::usual(codec.bits_per_symbol()));
        let efficiency = codec.rate() * points.bits_per_symbol() as f64;
        (Some(points), efficiency, Some(codec.info_bits() as u64))
    } else {
        (args.modulation, f64::NAN, None)
    };
    let limits = Limits::new(constellation.as_ref(), args.efficiency.unwrap_or(efficiency), args.k.or(k), args.fer)?;
    let text = if args.json { serde_json::to_string_pretty(&limits)? } else { table(&limits) };
    Output::write_text(None, false, &(text + "\n"))?;
    Ok(Status::Done)
}

const BPSK_CONVENTION: &str = "\
BPSK counts as a complex symbol whose Q is unused: Es = Eb x rate, and the noise in I has variance N0/2.
The first limits are for any signal, which may use Q too. Those on a real channel use I alone, as BPSK does.";

fn table(limits: &Limits) -> String {
    let name = limits.modulation.as_deref().unwrap_or("any signal");
    let block = format!("k = {}, FER {:e}", limits.k.unwrap_or_default(), limits.fer);
    let bounds = [
        ("Shannon's limit".to_owned(), Some(limits.thresholds.shannon_ebn0_db)),
        (format!("{name}, joint"), limits.thresholds.constellation_ebn0_db),
        (format!("{name}, bit-interleaved"), limits.thresholds.bicm_ebn0_db),
        (format!("sphere packing, {block}"), limits.sphere_packing_ebn0_db),
        (format!("{name} at that length (an estimate)"), limits.finite_length_ebn0_db),
    ];
    let row = |ebn0_db: f64, what: &str| format!("{ebn0_db:8.3} {:8.3}  {what}", ebn0_db + to_db(limits.efficiency));
    let heading = |what: &str| format!("{:>8} {:>8}  {what}", "Eb/N0", "Es/N0");
    let mut lines = vec![heading(&format!("least dB for {:.4} bits per symbol", limits.efficiency))];
    lines.extend(bounds.iter().filter_map(|(what, ebn0_db)| Some(row((*ebn0_db)?, what))));
    if let Some(real) = limits.real_channel {
        lines.push(row(real.shannon_ebn0_db, "Shannon's limit on a real channel"));
        lines.extend(real.sphere_packing_ebn0_db.map(|db| row(db, "sphere packing on a real channel")));
        lines.extend([String::new(), BPSK_CONVENTION.into()]);
    }
    lines.extend([String::new(), heading(&format!("least BER with {name}"))]);
    lines.extend(limits.least_ber.iter().map(|point| row(point.ebn0_db, &format!("{:.2e}", point.ber))));
    lines.join("\n")
}

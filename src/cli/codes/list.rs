//! `ldpcfile codes list`.

use std::fmt::Write;

use crate::code::standard::{CodeFamily, FAMILIES};
use crate::code::{DvbCode, StandardCode, built_in, names, nr};
use crate::codec::dvb::DvbCodec;
use crate::codec::{CodeOptions, classic, threshold};
use crate::fault::Fault;
use crate::modem::Modcod;
use anyhow::Result;
use serde_json::json;

use super::print_json;
use crate::cli::files::Output;

/// List the built-in codes
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  ldpcfile codes list\n  ldpcfile codes list wifi\n  ldpcfile codes list --modcods | grep 8psk"
)]
pub struct Args {
    /// List this family instead: nr, wifi, wimax, ccsds, ccsds-ar4ja, ccsds-c2 or ccsds-tc
    #[arg(conflicts_with = "modcods")]
    family: Option<String>,
    /// List the MODCODs, which -m takes, instead
    #[arg(long)]
    modcods: bool,
}

#[derive(serde::Serialize)]
struct Entry {
    name: &'static str,
    n: usize,
    k: usize,
    k_bch: Option<usize>,
    rate: f64,
    operating_esn0_db: Option<f64>,
    note: Option<&'static str>,
}

fn entries() -> Result<Vec<Entry>> {
    let plain = |name, n, k, note| {
        let rate = k as f64 / n as f64;
        Entry { name, n, k, k_bch: None, rate, operating_esn0_db: None, note }
    };
    let dvb = DvbCode::all().iter().map(|code| {
        let codec = DvbCodec::codec(code, true);
        let (k_bch, operating_esn0_db) = (Some(code.k_bch), Some(threshold::operating_esn0_db(&*codec)));
        Entry { k_bch, rate: codec.rate(), operating_esn0_db, ..plain(code.name, code.n_ldpc, code.k_ldpc, None) }
    });
    let own = built_in::ALL.iter().map(|code| plain(code.name, code.n, code.k, Some(built_in::NOTICE)));
    let mut entries: Vec<_> = dvb.chain(own).collect();
    for name in classic::EXAMPLES {
        let codec = CodeOptions::default().build(name)?;
        entries.push(plain(name, codec.sent_bits(), codec.info_bits(), Some("an example of its family")));
    }
    Ok(entries)
}

fn decibels(value: Option<f64>) -> String {
    value.map_or("-".into(), |db| format!("{db:.2}"))
}

pub fn run(args: &Args, json: bool) -> Result<()> {
    if args.modcods {
        return list_modcods(json);
    }
    if let Some(name) = &args.family {
        return list_family(name, json);
    }
    let entries = entries()?;
    if json {
        let family = |family: &CodeFamily| json!({ "name": family.name, "title": family.title, "codes": family.codes().count() });
        return print_json(&json!({ "codes": entries, "families": Vec::from_iter(FAMILIES.iter().map(family)) }));
    }
    let mut text = format!("{:20}{:>6}{:>7}{:>7}{:>8}  QPSK Es/N0, dB\n", "code", "n", "k", "k_bch", "rate");
    for Entry { name, n, k, k_bch, rate, operating_esn0_db, note } in entries {
        let k_bch = k_bch.map_or("-".into(), |bits| bits.to_string());
        let last = note.map_or_else(|| format!("{:>6}", decibels(operating_esn0_db)), String::from);
        writeln!(text, "{name:20}{n:6}{k:7}{k_bch:>7}{rate:8.4}  {last}")?;
    }
    for family in &FAMILIES {
        let (name, count) = (family.name, family.codes().count());
        writeln!(text, "{name:20}{count:6} codes of {}; see `codes list {name}`", family.title)?;
    }
    Output::write_text(None, false, &text)
}

/// Lists the family called `name`, or those whose names start with it and a hyphen.
fn list_family(name: &str, json: bool) -> Result<()> {
    let wanted = names::normalize(name);
    let is_wanted = |family: &&CodeFamily| family.name == wanted || family.name.split('-').next() == Some(&wanted);
    let codes = Vec::from_iter(FAMILIES.iter().filter(is_wanted).flat_map(CodeFamily::codes));
    if codes.is_empty() {
        let known = FAMILIES.each_ref().map(|family| family.name).join(", ");
        let message = format!("`{name}` is no family; those are {known}. `codes list` alone shows DVB's codes");
        return Err(Fault::usage(message).into());
    }
    let mut text =
        format!("{:24}{:>6}{:>7}{:>6}{:>13}{:>7}{:>8}\n", "code", "n", "k", "z", "information", "sent", "rate");
    let mut entries = Vec::new();
    for code in codes {
        let (StandardCode { name, n, k, z, .. }, info_bits, sent_bits) = (code, code.info_bits(), code.sent_bits());
        let rate = info_bits as f64 / sent_bits as f64;
        writeln!(text, "{name:24}{n:6}{k:7}{z:6}{info_bits:13}{sent_bits:7}{rate:8.4}")?;
        entries.push(json!({ "name": name, "family": code.family.name, "n": n, "k": k, "circulant": z,
                             "info_bits": info_bits, "sent_bits": sent_bits, "rate": rate }));
    }
    if nr::EXAMPLE.split(':').next() == Some(&wanted) {
        writeln!(text, "A transport block is named by its parameters, as in {}", nr::EXAMPLE)?;
    }
    if json { print_json(&json!({ "codes": entries })) } else { Output::write_text(None, false, &text) }
}

fn list_modcods(json: bool) -> Result<()> {
    if json {
        let entry = |modcod: &Modcod| {
            let Modcod { id, name, code, bits_per_symbol, esn0_db, .. } = modcod;
            json!({ "id": id, "name": name, "code": code.name, "bits_per_symbol": bits_per_symbol,
                    "efficiency": modcod.efficiency(), "esn0_db": esn0_db })
        };
        return print_json(&json!({ "modcods": Modcod::all().iter().map(entry).collect::<Vec<_>>() }));
    }
    let mut text = format!("{:28}{:20}{:>12}{:>11}\n", "MODCOD", "code", "bits/symbol", "Es/N0, dB");
    for modcod in Modcod::all() {
        let (id, code, efficiency) = (modcod.id, modcod.code.name, modcod.efficiency());
        writeln!(text, "{id:28}{code:20}{efficiency:12.4}{:>11}", decibels(modcod.esn0_db))?;
    }
    Output::write_text(None, false, &text)
}

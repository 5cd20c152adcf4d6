//! Other people's matrices against their published error rates, which are not part of this repository.

use std::fs;

use crate::support::run_in;

const PUBLIC: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../shared/public");

#[test]
#[cfg_attr(not(has_shared), ignore = "needs ../shared")]
fn published_curves_are_matched_within_their_sampling_error() {
    let curves = [
        ("wimax-576-layered-nms-i100", "WIMAX_288_576", "nms:0.825 --max-iterations 100"),
        ("wifi-648-layered-ms-i10", "WIFI_540_648", "ms --max-iterations 10"),
        ("ccsds-128-layered-spa-i50", "CCSDS_64_128", "spa"),
        (
            "10gbaset-2048-flooding-nms-i30",
            "10GBPS-ETHERNET_1723_2048",
            "nms:0.5 --schedule flooding --max-iterations 30",
        ),
    ];
    for (curve, matrix, decoder) in curves {
        let text = fs::read_to_string(format!("{PUBLIC}/curves/{curve}.tsv")).unwrap();
        let mut points =
            text.lines().filter_map(|line| line.split('\t').map(|x| x.parse().ok()).collect::<Option<Vec<f64>>>());
        let point = points.find(|point| point[6] < 0.1).unwrap();
        let arguments =
            format!("sim --json -c {matrix}.alist --ebn0 {} --precision f32 --algorithm {decoder}", point[0]);
        let output = run_in(format!("{PUBLIC}/matrices").as_ref(), &arguments).ok();
        let ours = &serde_json::from_slice::<serde_json::Value>(&output).unwrap()["points"][0];
        let (fer, errors) = (ours["fer"].as_f64().unwrap(), ours["frame_errors"].as_f64().unwrap());
        let deviations = (fer / point[6]).ln() / (1.0 / errors + 1.0 / point[4]).sqrt();
        assert!(deviations.abs() < 3.0, "{curve}: {fer} against {}", point[6]);
    }
}

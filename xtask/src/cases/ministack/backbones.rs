//! The axial mode by ring-down, swept sine and QSMA (Figures 15 to 20), and the test series of Table 1.

use anyhow::{Context, Result, ensure};
use structure::Backbone;

use super::STUCK_HZ;
use crate::cases::picture::Panel;
use crate::cases::sheet::Basis::{Reproduced, Trend};
use crate::cases::sheet::Expected::{Above, Below, Near, Within};
use crate::cases::sheet::{Sheet, Solved};
use crate::ministack::{CHI, FS, G, KT, VISCOUS, differences};

const SHIFTED: &str = "A shift counts once it passes the half-power bandwidth, which is 1 %";

pub(super) fn run(sheet: &mut Sheet<'_>, solved: &Solved) -> Result<Vec<Panel>> {
    let swept = sheet.study("ministack-sweeps", &[])?;
    ring_down(sheet, solved)?;
    let transfer = sweeps(sheet, &swept)?;
    let [frequency, damping] = comparison(sheet, solved, &swept)?;
    let in_g: Vec<f64> = solved.column("shock", "slug")?.iter().map(|value| value / G).collect();
    let shock = Panel::new("time (s)", "slug acceleration (g)").line(
        "5000 g shock",
        solved.column("shock", "time")?,
        &in_g,
    );
    Ok(vec![shock, transfer, frequency, damping, test_series(sheet, &swept)?])
}

fn ring_down(sheet: &mut Sheet<'_>, solved: &Solved) -> Result<()> {
    let points = &solved.backbone("stft")?.points;
    let (first, last) = points.first().zip(points.last()).context("the ring-down has no point")?;
    let rise = last.frequency_hz - first.frequency_hz;
    sheet.row(
        "Ring-down: rise in frequency (%), Figure 16",
        100.0 * rise / STUCK_HZ,
        Above(1.0),
        Trend,
        SHIFTED,
    );
    let early =
        points.iter().rfind(|point| point.time <= Some(0.015)).context("the ring-down starts late")?;
    let share = 100.0 * (early.frequency_hz - first.frequency_hz) / rise;
    let reason = "The paper has the shift take roughly 15 ms of the 50; this asks for most of it";
    sheet.row("Ring-down: share of that rise by 15 ms (%)", share, Above(50.0), Trend, reason);
    let peak = points.iter().map(|point| point.damping_ratio).fold(0.0, f64::max);
    let left = (last.damping_ratio - VISCOUS).abs() / (peak - VISCOUS);
    let reason = "The damping returns towards 0.5 %: an order of magnitude";
    sheet.row(
        "Ring-down: friction damping at the end over its peak, Figure 17",
        left,
        Below(0.1),
        Trend,
        reason,
    );
    Ok(())
}

fn sweeps(sheet: &mut Sheet<'_>, swept: &Solved) -> Result<Panel> {
    let points = &swept.backbone("sweeps")?.points;
    sheet.row(
        "Sweeps that give a resonance, Figure 19",
        points.len() as f64,
        Within(100.0, 0.0),
        Reproduced,
        "A count",
    );
    let (lowest, highest) = points.first().zip(points.last()).context("no sweep has a resonance")?;
    let reason = "Half the half-power bandwidth";
    sheet.row(
        "Sweep at 0.00316 g: frequency (Hz)",
        lowest.frequency_hz,
        Near(STUCK_HZ, VISCOUS),
        Trend,
        reason,
    );
    let fall = 100.0 * (1.0 - highest.frequency_hz / lowest.frequency_hz);
    sheet.row("Sweep at 316 g: fall in frequency (%), Figure 18", fall, Above(1.0), Trend, SHIFTED);

    let table =
        swept.solution("sweeps")?.table("transfer").context("the sweeps have no transfer functions")?;
    let column =
        |name| table.column(name).with_context(|| format!("the transfer functions have no `{name}`"));
    let (sweep, hz, gain) = (column("sweep")?, column("frequency_hz")?, column("gain")?);
    let curve = |panel: Panel, (number, name): (f64, &str)| {
        let rows = sweep.partition_point(|&own| own < number)..sweep.partition_point(|&own| own <= number);
        panel.line(name, &hz[rows.clone()], &gain[rows])
    };
    let drawn = [(1.0, "0.00316 g"), (67.0, "6.8 g"), (100.0, "316 g")];
    Ok(drawn.into_iter().fold(Panel::new("frequency (Hz)", "slug over base acceleration").log_y(), curve))
}

fn comparison(sheet: &mut Sheet<'_>, solved: &Solved, swept: &Solved) -> Result<[Panel; 2]> {
    let modal =
        |backbone: &Backbone| backbone.in_modal_displacement().context("the mode's shape is not known");
    let (stft, sweeps) = (modal(solved.backbone("stft")?)?, modal(swept.backbone("sweeps")?)?);
    let (qsma, epmc) = (solved.backbone("qsma")?, solved.backbone("epmc")?);

    let [low, high] =
        [1e-9, 1e-8].map(|amplitude| qsma.at(amplitude).map_or(f64::NAN, |point| point.1 - VISCOUS));
    let reason =
        "The next term is of the order of the joints' loss of stiffness, about 1 % at these amplitudes";
    let what = "QSMA: slope of friction damping in microslip, 1 + χ";
    sheet.row(what, (high / low).log10(), Within(1.0 + CHI, 0.01), Reproduced, reason);

    let shapes = solved.solution("modes")?.table("shapes").context("the modes have no shapes")?;
    let shape = |dof| shapes.column(dof).map(|column| column[0]).context("a joint's shape is missing");
    // Softening only lowers the joint's force, so it cannot slip through below this amplitude.
    let microslip = FS / (KT * (shape("slug.y")? - shape("foam-inside.y")?).abs());
    let secant = "A slider's secant and harmonic stiffness differ by up to a tenth of K_T, and the joints hold a third of the mode's";
    let estimate = "Both methods treat the motion as one linear mode's, which is right to about twice the peak damping ratio of 5 %";
    let mut in_macroslip = Vec::new();
    for (name, backbone) in [("STFT", &stft), ("Sweeps", &sweeps)] {
        let [frequency, damping] = differences(backbone, qsma, f64::INFINITY)?;
        sheet.row(
            format!("{name} against QSMA: frequency (%), Figure 20"),
            frequency,
            Below(2.0),
            Reproduced,
            secant,
        );
        in_macroslip.push(damping);
        for (what, reference, limit) in [
            ("QSMA: damping in microslip", qsma, microslip),
            ("harmonic balance: damping", epmc, f64::INFINITY),
        ] {
            let [_, damping] = differences(backbone, reference, limit)?;
            sheet.row(format!("{name} against {what} (%)"), damping, Below(10.0), Reproduced, estimate);
        }
    }
    sheet.remark(format!(
        "In macroslip the damping by STFT differs from QSMA's by up to {:.0} %, and that by sweeps by up to {:.0} %. \
         QSMA's static shapes leave out the inertia that changes the slipping mode. Harmonic balance includes it, \
         so it is the reference there.",
        in_macroslip[0], in_macroslip[1]
    ));
    Ok(Panel::of_backbones(
        "modal displacement (m √kg)",
        &[("QSMA", qsma), ("STFT", &stft), ("sweeps", &sweeps)],
    ))
}

fn test_series(sheet: &mut Sheet<'_>, swept: &Solved) -> Result<Panel> {
    const LEVELS: [f64; 4] = [1.0, 2.0, 5.0, 10.0];
    let (up, down) = (swept.column("up", "frequency_hz")?, swept.column("down", "frequency_hz")?);
    ensure!([up.len(), down.len()] == [LEVELS.len(); 2], "a sweep of the test series has no resonance");
    for (direction, hz) in [("up", up), ("down", down)] {
        let least = hz.windows(2).map(|pair| 100.0 * (1.0 - pair[1] / pair[0])).fold(f64::INFINITY, f64::min);
        let what = format!(
            "Test series, {direction}: least fall in resonance from one level to the next (%), Figure 8"
        );
        sheet.row(what, least, Above(0.1), Trend, "More than the time step's whole error in frequency");
    }
    let apart = up.iter().zip(down).map(|(up, down)| 100.0 * (up / down - 1.0).abs()).fold(0.0, f64::max);
    sheet.row("Test series: up against down (%)", apart, Below(1.0), Trend, SHIFTED);
    Ok(Panel::new("base acceleration (g)", "resonance (Hz)")
        .log_x()
        .line("up", &LEVELS, up)
        .dashed("down", &LEVELS, down))
}

//! Size against speed, for packing and for unpacking.

use std::path::Path;

use anyhow::Result;
use plotters::prelude::*;

use crate::measure::{Figures, Tool};

const FONT: &str = "sans-serif";
/// Told apart with any kind of colour vision. The first is pzip's.
const COLOURS: [RGBColor; 6] = [
    RGBColor(213, 94, 0),
    RGBColor(90, 90, 90),
    RGBColor(0, 158, 115),
    RGBColor(0, 114, 178),
    RGBColor(204, 121, 167),
    RGBColor(170, 140, 0),
];

pub fn draw(path: &Path, results: &[(Tool, Figures)], threads: usize) -> Result<()> {
    // Order 0 is so much larger that it would squeeze the others together.
    let shown: Vec<_> = results.iter().filter(|(tool, _)| tool.level != "-0").collect();
    let megabytes = |figures: &Figures| figures.size as f64 / 1e6;
    let root = SVGBackend::new(path, (1100, 600)).into_drawing_area();
    root.fill(&WHITE)?;
    for (way, panel) in root.split_evenly((1, 2)).iter().enumerate() {
        let (slowest, fastest) = extremes(shown.iter().map(|(_, figures)| figures.speeds[way]));
        let (smallest, largest) = extremes(shown.iter().map(|(_, figures)| megabytes(figures)));
        let mut chart = ChartBuilder::on(panel)
            .caption(format!("{}, threads: {threads}", ["Packing", "Unpacking"][way]), (FONT, 22))
            .margin(12)
            .x_label_area_size(45)
            .y_label_area_size(50)
            .build_cartesian_2d(
                (slowest / 1.5..fastest * 1.8).log_scale(),
                smallest * 0.95..largest * 1.03,
            )?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .label_style((FONT, 15))
            .x_label_formatter(&|speed| format!("{speed}"))
            .x_desc("MB/s (right is faster)")
            .y_desc("Compressed MB (lower is smaller)")
            .draw()?;
        for (levels, colour) in shown.chunk_by(|one, next| one.0.name == next.0.name).zip(COLOURS) {
            let point = |figures: &Figures| (figures.speeds[way], megabytes(figures));
            chart
                .draw_series(LineSeries::new(
                    levels.iter().map(|(_, figures)| point(figures)),
                    colour.mix(0.5),
                ))?
                .label(levels[0].0.name)
                .legend(move |(x, y)| Circle::new((x + 10, y), 4, colour.filled()));
            chart.draw_series(levels.iter().map(|(tool, figures)| {
                EmptyElement::at(point(figures))
                    + Circle::new((0, 0), 3, colour.filled())
                    + Text::new(tool.level, (6, -4), (FONT, 13).into_font().color(&colour))
            }))?;
        }
        chart
            .configure_series_labels()
            .position(SeriesLabelPosition::UpperLeft)
            .label_font((FONT, 16))
            .background_style(WHITE)
            .draw()?;
    }
    Ok(root.present()?)
}

fn extremes(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::MAX, 0.0), |(least, most), value| (least.min(value), most.max(value)))
}

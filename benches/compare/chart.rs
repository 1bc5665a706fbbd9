//! Plots compressed size against speed, for compression and for decompression.

use std::path::Path;

use anyhow::Result;
use plotters::prelude::*;

use crate::measure::{Figures, Tool};

const FONT: &str = "sans-serif";
/// A palette that is safe for colour-blind readers. The first colour is pzip's.
const COLOURS: [RGBColor; 6] = [
    RGBColor(213, 94, 0),
    RGBColor(90, 90, 90),
    RGBColor(0, 158, 115),
    RGBColor(0, 114, 178),
    RGBColor(204, 121, 167),
    RGBColor(170, 140, 0),
];

pub fn draw(path: &Path, results: &[(Tool, Figures)], threads: usize) -> Result<()> {
    // The output of `-0` (order 0) is so much larger that it would squeeze the other points
    // together.
    let shown: Vec<_> = results.iter().filter(|(tool, _)| tool.level != "-0").collect();
    let megabytes = |figures: &Figures| figures.size as f64 / 1e6;
    let root = SVGBackend::new(path, (1100, 600)).into_drawing_area();
    root.fill(&WHITE)?;
    for (direction, panel) in root.split_evenly((1, 2)).iter().enumerate() {
        let (slowest, fastest) =
            extremes(shown.iter().map(|(_, figures)| figures.speeds[direction]));
        let (smallest, largest) = extremes(shown.iter().map(|(_, figures)| megabytes(figures)));
        let mut chart = ChartBuilder::on(panel)
            .caption(
                format!("{}, threads: {threads}", ["Packing", "Unpacking"][direction]),
                (FONT, 22),
            )
            .margin(12)
            .x_label_area_size(45)
            .y_label_area_size(55)
            .build_cartesian_2d(
                (slowest / 1.5..fastest * 1.8).log_scale(),
                smallest * 0.95..largest * 1.03,
            )?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .label_style((FONT, 15))
            .x_label_formatter(&|speed| format!("{speed}"))
            .y_label_formatter(&|size| format!("{size}"))
            .x_desc("MB/s (right is faster)")
            .y_desc("Compressed MB (lower is smaller)")
            .draw()?;
        let point = |figures: &Figures| (figures.speeds[direction], megabytes(figures));
        let dot = |(_, figures): &&(_, _)| Area::around(chart.backend_coord(&point(figures)), 8, 8);
        let mut taken: Vec<_> = shown.iter().map(dot).collect();
        for (levels, colour) in shown.chunk_by(|one, next| one.0.name == next.0.name).zip(COLOURS) {
            chart
                .draw_series(LineSeries::new(
                    levels.iter().map(|(_, figures)| point(figures)),
                    colour.mix(0.5),
                ))?
                .label(levels[0].0.name)
                .legend(move |(x, y)| Circle::new((x + 10, y), 4, colour.filled()));
            for (tool, figures) in levels {
                let (x, y) = chart.backend_coord(&point(figures));
                let label = place_label((x, y), 7 * tool.level.len() as i32, &taken);
                let style = (FONT, 13).into_font().color(&colour);
                root.draw(&Circle::new((x, y), 3, colour.filled()))?;
                root.draw(&Text::new(tool.level, (label.left, label.top), style))?;
                taken.push(label);
            }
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

/// A rectangle, in pixels.
#[derive(Clone, Copy)]
struct Area {
    left: i32,
    top: i32,
    right: i32,
    bottom: i32,
}

impl Area {
    fn around((x, y): (i32, i32), width: i32, height: i32) -> Self {
        Self {
            left: x - width / 2,
            top: y - height / 2,
            right: x + width / 2,
            bottom: y + height / 2,
        }
    }

    fn overlaps(self, other: Self) -> bool {
        self.left.max(other.left) < self.right.min(other.right)
            && self.top.max(other.top) < self.bottom.min(other.bottom)
    }
}

/// Returns the free area nearest to the point `(x, y)` for its label, preferring the right side.
fn place_label((x, y): (i32, i32), width: i32, taken: &[Area]) -> Area {
    const HEIGHT: i32 = 12;
    const SIDES: [(i32, i32); 8] =
        [(1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (1, 1), (-1, -1), (-1, 1)];
    let at = |gap: i32, (right, down): (i32, i32)| {
        Area::around((x + right * (gap + width / 2), y + down * (gap + HEIGHT / 2)), width, HEIGHT)
    };
    let mut areas = (5..).flat_map(|gap| SIDES.map(|side| at(gap, side)));
    areas
        .find(|area| !taken.iter().any(|&other| area.overlaps(other)))
        .expect("there is no last gap")
}

fn extremes(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::MAX, 0.0), |(least, most), value| (least.min(value), most.max(value)))
}

//! The chart in docs/performance.md, drawn from criterion's estimates.

use crate::report::{Comparison, Report};

const ROW_HEIGHT: usize = 24;
const LABEL_WIDTH: f64 = 250.0;
const LONGEST_BAR: f64 = 380.0;

pub fn write(report: &mut Report) {
    let is_charted = |comparison: &&Comparison| comparison.group == "convert-with-names";
    let charted: Vec<&Comparison> = report.comparisons.iter().filter(is_charted).collect();
    let Some(largest) = charted.iter().map(|bar| bar.ratio()).reduce(f64::max) else { return };
    let bar = |(index, comparison): (usize, &&Comparison)| {
        let (top, width) = (ROW_HEIGHT * (index + 2), LONGEST_BAR * comparison.ratio() / largest);
        let baseline = top + 14;
        let subject = comparison.subject.replace(['<', '&'], "_");
        format!(
            "<text x=\"{}\" y=\"{baseline}\" text-anchor=\"end\">{subject}</text>\
             <rect x=\"{LABEL_WIDTH}\" y=\"{top}\" width=\"{width:.0}\" height=\"18\" fill=\"#3b6ea5\"/>\
             <text x=\"{:.0}\" y=\"{baseline}\">{:.1}×</text>\n",
            LABEL_WIDTH - 8.0,
            LABEL_WIDTH + width + 6.0,
            comparison.ratio(),
        )
    };
    let svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"700\" height=\"{}\" font-family=\"sans-serif\" font-size=\"13\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n\
         <text x=\"16\" y=\"26\" font-weight=\"bold\">Conversion with names: times the speed of symbolic-ppdb</text>\n{}</svg>\n",
        ROW_HEIGHT * (charted.len() + 3),
        charted.iter().enumerate().map(bar).collect::<String>(),
    );
    let path = report.folder.join("ratios.svg");
    std::fs::write(&path, svg).unwrap();
    report.note(format!("chart: {}", path.display()));
}

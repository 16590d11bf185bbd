//! Shapes and text in fractional pixels, on plotters' SVG backend.

use aggd_core::text::{printable, shortened};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::Rgb;
use crate::coloring::WHITE;

/// plotters rounds to whole units, which makes curves jagged unless a unit is a fraction of a pixel.
const UNITS_PER_PIXEL: f64 = 10.0;
/// plotters divides a font's size by this.
const FONT_SCALE: f64 = 1.24;
const FONT: &str = "Helvetica, Arial, Liberation Sans, sans-serif";

pub(crate) const INK: Rgb = [34, 34, 34];
pub(crate) const FAINT: Rgb = [102, 102, 102];
pub(crate) const TEXT_SIZE: f64 = 13.0;
/// A generous mean, at [`TEXT_SIZE`].
pub(crate) const CHARACTER_WIDTH: f64 = 7.0;

pub(crate) type Spot = (f64, f64);

#[derive(Clone, Copy)]
pub(crate) enum Text {
    Title,
    Heading,
    Left,
    Centered,
    Right,
    Upright,
    Note,
}

/// Drawing into a string cannot fail, so the backend's results are dropped.
pub(crate) struct Canvas<'a>(DrawingArea<SVGBackend<'a>, Shift>);

/// An SVG document of this size in pixels.
pub(crate) fn document(width: f64, height: f64, draw: impl FnOnce(&Canvas<'_>)) -> String {
    let (mut svg, (right, bottom)) = (String::new(), units((width, height)));
    let canvas = Canvas(SVGBackend::with_string(&mut svg, (right as u32, bottom as u32)).into_drawing_area());
    canvas.rectangle((0.0, 0.0), (width, height), WHITE);
    draw(&canvas);
    drop(canvas);
    let size = format!(r#"width="{width:.0}" height="{height:.0}" stroke-linejoin="round""#);
    svg.replacen(&format!(r#"width="{right}" height="{bottom}""#), &size, 1)
}

fn units((x, y): Spot) -> (i32, i32) {
    ((x * UNITS_PER_PIXEL).round() as i32, (y * UNITS_PER_PIXEL).round() as i32)
}

fn paint([red, green, blue]: Rgb) -> RGBColor {
    RGBColor(red, green, blue)
}

fn stroke(color: Rgb, width: f64) -> ShapeStyle {
    paint(color).stroke_width((width * UNITS_PER_PIXEL).ceil() as u32)
}

impl Canvas<'_> {
    pub(crate) fn path(&self, spots: impl IntoIterator<Item = Spot>, color: Rgb, width: f64) {
        let points: Vec<_> = spots.into_iter().map(units).collect();
        self.0.draw(&PathElement::new(points, stroke(color, width))).ok();
    }

    pub(crate) fn shade(&self, outline: impl IntoIterator<Item = Spot>, color: Rgb) {
        let points: Vec<_> = outline.into_iter().map(units).collect();
        self.0.draw(&Polygon::new(points, paint(color).mix(0.16).filled())).ok();
    }

    pub(crate) fn rectangle(&self, top_left: Spot, bottom_right: Spot, color: Rgb) {
        self.0.draw(&Rectangle::new([units(top_left), units(bottom_right)], paint(color).filled())).ok();
    }

    /// A white one gets an outline.
    pub(crate) fn disc(&self, center: Spot, radius: f64, color: Rgb) {
        let style = if color == WHITE { stroke(INK, radius / 6.0) } else { paint(color).filled() };
        self.0.draw(&Circle::new(units(center), units((radius, 0.0)).0, style)).ok();
    }

    /// Text that is cut to `width` pixels. The backend escapes markup; XML cannot hold the rest.
    pub(crate) fn text(&self, content: &str, at: Spot, kind: Text, width: f64) {
        let (size, weight, align, color) = match kind {
            Text::Title => (17.0, FontStyle::Bold, HPos::Left, INK),
            Text::Heading => (14.0, FontStyle::Bold, HPos::Left, INK),
            Text::Left => (TEXT_SIZE, FontStyle::Normal, HPos::Left, INK),
            Text::Centered | Text::Upright => (TEXT_SIZE, FontStyle::Normal, HPos::Center, INK),
            Text::Right => (TEXT_SIZE, FontStyle::Normal, HPos::Right, INK),
            Text::Note => (TEXT_SIZE, FontStyle::Normal, HPos::Left, FAINT),
        };
        let turn = if let Text::Upright = kind { FontTransform::Rotate270 } else { FontTransform::None };
        let font = FontDesc::new(FontFamily::Name(FONT), size * FONT_SCALE * UNITS_PER_PIXEL, weight);
        let style = font.transform(turn).color(&paint(color)).pos(Pos::new(align, VPos::Center));
        let safe = printable(content).replace(['\u{FFFE}', '\u{FFFF}'], "\u{FFFD}");
        let characters = width / (0.9 * CHARACTER_WIDTH * size / TEXT_SIZE);
        self.0.draw_text(&shortened(&safe, characters as usize), &style, units(at)).ok();
    }
}

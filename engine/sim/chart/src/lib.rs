//! Networks and time series as SVG, and animations as HTML, for `aggctl sim` and the experiments in `examples/`.

mod animation;
mod axis;
mod canvas;
mod coloring;
mod lines;
mod network;

pub use animation::{Film, Frame};
pub use axis::short_number;
pub use coloring::{Coloring, Key, Mark, Rgb};
pub use lines::{Chart, Line, Panel, Point};
pub use network::{Dot, network};

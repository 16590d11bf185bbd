//! GPIO lines by name, through the kernel's character devices.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use aggd_core::did_you_mean;
use gpiocdev::line::{Bias, EdgeDetection, Info, Value as Level};
use gpiocdev::request::Builder;
use gpiocdev::{Chip, Request};

/// As many as the kernel queues for one line.
const EVENTS_AT_ONCE: usize = 16;

/// Why a line cannot be used.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "each message describes its variant")]
pub enum GpioError {
    #[error("this host has no GPIO chip")]
    NoChip,
    #[error("no line has this name; {}", .0.as_deref().unwrap_or("`gpioinfo` lists the names"))]
    NoSuchLine(Option<String>),
    #[error("cannot open {}: {cause}; is the daemon's user in the group gpio?", chip.display())]
    Chip { chip: PathBuf, cause: gpiocdev::Error },
    #[error("it is in use by {0:?}")]
    InUse(String),
    #[error("{0}; a line without interrupts needs `every`, and no `debounce`")]
    NoEdges(gpiocdev::Error),
    #[error(transparent)]
    Kernel(#[from] gpiocdev::Error),
    #[error(transparent)]
    Io(#[from] io::Error),
}

#[derive(Clone, Debug)]
pub(crate) struct Line {
    pub(crate) name: String,
    pub(crate) bias: Option<Bias>,
    pub(crate) active_low: bool,
    pub(crate) debounce: Option<Duration>,
}

/// A line that this process has, until this is dropped.
pub(crate) struct Held(Arc<Request>);

impl Line {
    pub(crate) async fn input(&self, with_edges: bool) -> Result<Held, GpioError> {
        self.request(move |line, request| {
            request.as_input().with_edge_detection(with_edges.then_some(EdgeDetection::BothEdges));
            if let Some(period) = line.debounce {
                request.with_debounce_period(period);
            }
            let needs_interrupts = with_edges || line.debounce.is_some();
            request.request().map_err(if needs_interrupts { GpioError::NoEdges } else { GpioError::Kernel })
        })
        .await
    }

    /// The line goes straight to `is_active`, with no other level in between.
    pub(crate) async fn output(&self, is_active: bool) -> Result<Held, GpioError> {
        self.request(move |_, request| Ok(request.as_output(level(is_active)).request()?)).await
    }

    async fn request(
        &self,
        finish: impl FnOnce(&Line, &mut Builder) -> Result<Request, GpioError> + Send + 'static,
    ) -> Result<Held, GpioError> {
        let line = self.clone();
        apart(move || {
            let (chip, info) = find(&line.name)?;
            if info.used {
                return Err(GpioError::InUse(info.consumer));
            }
            let mut request = Request::builder();
            request.on_chip(chip).with_consumer("aggd").with_line(info.offset).with_bias(line.bias);
            if line.active_low {
                request.as_active_low();
            }
            finish(&line, &mut request).map(|request| Held(request.into()))
        })
        .await
    }
}

impl Held {
    pub(crate) async fn is_active(&self) -> Result<bool, GpioError> {
        let request = Arc::clone(&self.0);
        apart(move || Ok(request.lone_value()? == Level::Active)).await
    }

    pub(crate) async fn set(&self, is_active: bool) -> Result<(), GpioError> {
        let request = Arc::clone(&self.0);
        apart(move || Ok(request.set_lone_value(level(is_active))?)).await
    }

    /// Waits until the line has had an edge since the last call, or for `patience`.
    pub(crate) async fn edge(&self, patience: Duration) -> Result<(), GpioError> {
        let request = Arc::clone(&self.0);
        apart(move || {
            if request.wait_edge_event(patience)? {
                request.read_edge_events_into_slice(&mut vec![
                    0;
                    EVENTS_AT_ONCE
                        * request.edge_event_u64_size()
                ])?;
            }
            Ok(())
        })
        .await
    }
}

fn level(is_active: bool) -> Level {
    if is_active { Level::Active } else { Level::Inactive }
}

/// A line on an I²C expander waits for its bus.
async fn apart<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, GpioError> + Send + 'static,
) -> Result<T, GpioError> {
    tokio::task::spawn_blocking(work).await.map_err(io::Error::other)?
}

fn find(name: &str) -> Result<(PathBuf, Info), GpioError> {
    let (chips, mut names, mut unopened) = (gpiocdev::chip::chips()?, Vec::new(), None);
    for path in &chips {
        match Chip::from_path(path) {
            Ok(chip) => {
                for info in chip.line_info_iter()?.flatten() {
                    if info.name == name {
                        return Ok((path.clone(), info));
                    }
                    names.push(info.name);
                }
            }
            Err(cause) => unopened = unopened.or(Some(GpioError::Chip { chip: path.clone(), cause })),
        }
    }
    if chips.is_empty() {
        return Err(GpioError::NoChip);
    }
    Err(unopened
        .unwrap_or_else(|| GpioError::NoSuchLine(did_you_mean(name, names.iter().map(String::as_str)))))
}

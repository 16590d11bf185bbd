//! Errors and warnings about a file, and how they are shown.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::text::{self, LOOSE_ACCENT, loose_accent};
use crate::{Sources, Span};

/// Whether a diagnostic stops the program from running.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// The file is refused.
    Error,
    /// The file is accepted, but may not do what was meant.
    Warning,
}

/// A marked stretch of source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    /// What is marked.
    pub span: Span,
    /// The words under it; may be empty.
    pub text: String,
}

/// One message about a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    /// Error or warning.
    pub severity: Severity,
    /// The headline.
    pub message: String,
    /// Where the fault is.
    pub primary: Label,
    /// Other places that explain it.
    pub related: Vec<Label>,
    /// What to do about it.
    pub hint: Option<String>,
}

impl Diagnostic {
    /// An error at `span`.
    pub fn error(span: Span, message: impl Into<String>) -> Diagnostic {
        let primary = Label { span, text: String::new() };
        Diagnostic {
            severity: Severity::Error,
            message: message.into(),
            primary,
            related: vec![],
            hint: None,
        }
    }

    /// A warning at `span`.
    pub fn warning(span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic { severity: Severity::Warning, ..Diagnostic::error(span, message) }
    }

    /// Sets the words under the fault.
    pub fn label(mut self, text: impl Into<String>) -> Diagnostic {
        self.primary.text = text.into();
        self
    }

    /// Marks another place.
    pub fn related(mut self, span: Span, text: impl Into<String>) -> Diagnostic {
        self.related.push(Label { span, text: text.into() });
        self
    }

    /// Says what to do.
    pub fn hint(mut self, hint: impl Into<String>) -> Diagnostic {
        self.hint = Some(hint.into());
        self
    }

    /// Hints at the candidate that `name` may be a misspelling of, if there is one.
    pub fn suggest<'a>(self, name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Diagnostic {
        match did_you_mean(name, candidates) {
            Some(question) => self.hint(question),
            None => self,
        }
    }

    /// Whether this is an error.
    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// The message with `file:line:column` and the marked source lines. Safe on a terminal.
    pub fn render(&self, sources: &Sources, color: bool) -> String {
        let snippet = |file| Snippet::source(sources.text(file)).path(text::printable(sources.name(file)));
        let mark = |kind: AnnotationKind, label: &Label| {
            let words = (!label.text.is_empty()).then(|| text::printable(&label.text).into_owned());
            kind.span(sources.range(label.span)).label(words)
        };
        let file = self.primary.span.file;
        let (near, far): (Vec<_>, Vec<_>) = self.related.iter().partition(|label| label.span.file == file);
        let main = snippet(file)
            .annotation(mark(AnnotationKind::Primary, &self.primary))
            .annotations(near.into_iter().map(|label| mark(AnnotationKind::Context, label)));
        let others =
            far.iter().map(|label| snippet(label.span.file).annotation(mark(AnnotationKind::Context, label)));
        let level = if self.is_error() { Level::ERROR } else { Level::WARNING };
        let group = Group::with_title(level.primary_title(text::printable(&self.message)))
            .element(main)
            .elements(others)
            .elements(self.hint.iter().map(|hint| Level::HELP.message(text::printable(hint))));
        if color { Renderer::styled() } else { Renderer::plain() }.render(&[group])
    }
}

/// The candidate nearest to `name`, if it is near enough to be what was meant.
pub fn closest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    const LONGEST_NAME: usize = 100;
    let (lowered, allowed) = (name.to_lowercase(), name.chars().count().div_ceil(3).min(3));
    candidates
        .into_iter()
        .filter(|candidate| *candidate != name && candidate.len().max(name.len()) <= LONGEST_NAME)
        .map(|candidate| (strsim::osa_distance(&lowered, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= allowed && distance < name.chars().count())
        .min()
        .map(|(_, candidate)| candidate)
}

/// The question to add to "there is no `name`", if a candidate is close. It explains one that looks the same.
pub fn did_you_mean<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let near = closest(name, candidates)?;
    let question = format!("did you mean `{}`?", text::printable(near));
    Some(match loose_accent(name).is_some() == loose_accent(near).is_some() {
        true => question,
        false => format!("{question} One of the two has {LOOSE_ACCENT}"),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shows_the_place_the_line_and_a_suggestion() {
        let mut sources = Sources::default();
        let file = sources.add("a.fc", "let speed = 1;\nsped + 1 // \u{1b}[2J");
        let error =
            Diagnostic::error(Span::new(file, 15..19), "unknown name").suggest("sped", ["speed", "x"]);
        let shown = error.render(&sources, false);
        assert!(shown.contains("a.fc:2:1") && shown.contains("2 | sped + 1"), "{shown}");
        assert!(shown.contains("did you mean `speed`?") && !shown.contains('\u{1b}'), "{shown}");
    }

    #[test]
    fn a_span_past_the_end_still_renders() {
        let mut sources = Sources::default();
        let file = sources.add("a.fc", "é");
        assert!(Diagnostic::error(Span::new(file, 1..9), "cut").render(&sources, false).contains("a.fc:1:1"));
    }
}

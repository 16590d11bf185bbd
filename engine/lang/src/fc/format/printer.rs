//! Decides where lines break: a group stays on one line if it fits, and otherwise breaks at each of its own places.

pub(super) const WIDTH: usize = 120;
const INDENT: &str = "  ";
/// Deeper code is indented no further, so that the output stays in proportion to the input.
const MOST_LEVELS: usize = 40;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Piece<'a> {
    Text(&'a str),
    /// A comment that stays at the end of the line before, though a break may already be due.
    Remark(&'a str),
    Space,
    /// A space, or a break.
    Line,
    /// Nothing, or a break.
    Seam,
    Break,
    EmptyLine,
    Open,
    Close,
    Indent,
    Dedent,
}

pub(super) fn print(pieces: &[Piece<'_>]) -> String {
    let mut page = Page::default();
    // The open groups that stay on one line. They are the innermost.
    let mut flat = 0_usize;
    for (index, &piece) in pieces.iter().enumerate() {
        match piece {
            Piece::Text(text) => page.write(text),
            Piece::Remark(text) => page.text.extend([if page.text.is_empty() { "" } else { " " }, text]),
            Piece::Line | Piece::Seam if flat == 0 => page.end_line(1),
            Piece::Space | Piece::Line => page.has_space = true,
            Piece::Seam => {}
            Piece::Break => page.end_line(1),
            Piece::EmptyLine => page.end_line(2),
            Piece::Open => flat += usize::from(flat > 0 || fits(&pieces[index + 1..], page.column())),
            Piece::Close => flat = flat.saturating_sub(1),
            Piece::Indent => page.level += 1,
            Piece::Dedent => page.level -= 1,
        }
    }
    if page.text.is_empty() { page.text } else { page.text + "\n" }
}

/// Whether the group that has just opened fits, with what follows it up to the next place for a break.
fn fits(rest: &[Piece<'_>], mut column: usize) -> bool {
    let mut depth = 1_usize;
    for piece in rest {
        match piece {
            Piece::Text(text) => column += text.chars().take(WIDTH + 1).count(),
            Piece::Line | Piece::Seam | Piece::Break | Piece::EmptyLine if depth == 0 => return true,
            Piece::Break | Piece::EmptyLine => return false,
            Piece::Space | Piece::Line => column += 1,
            Piece::Open if depth > 0 => depth += 1,
            Piece::Close => depth = depth.saturating_sub(1),
            _ => {}
        }
        if column > WIDTH {
            return false;
        }
    }
    true
}

/// White space is written only once text follows it.
#[derive(Default)]
struct Page {
    text: String,
    written: usize,
    level: usize,
    breaks: usize,
    has_space: bool,
}

impl Page {
    fn end_line(&mut self, breaks: usize) {
        self.breaks = if self.text.is_empty() { 0 } else { self.breaks.max(breaks) };
    }

    fn column(&self) -> usize {
        if self.breaks > 0 {
            INDENT.len() * self.level.min(MOST_LEVELS)
        } else {
            self.written + usize::from(self.has_space)
        }
    }

    fn write(&mut self, text: &str) {
        self.written = self.column() + text.chars().count();
        if self.breaks > 0 {
            self.text += &("\n".repeat(self.breaks) + &INDENT.repeat(self.level.min(MOST_LEVELS)));
        } else if self.has_space && !self.text.is_empty() {
            self.text.push(' ');
        }
        self.text += text;
        (self.breaks, self.has_space) = (0, false);
    }
}

//! The style: where each construct has spaces, and where it may break.

use super::printer::Piece::{self, Break, Close, Dedent, EmptyLine, Indent, Line, Open, Seam, Space};
use super::printer::WIDTH;
use super::tree::{Group, Node, Word};
use crate::fc::lexer::Token;

const CONSTRUCTS: [&str; 4] = ["if", "rep", "share", "exchange"];

pub(super) fn file<'a>(nodes: &[Node<'a>], end: &Word<'a>) -> Vec<Piece<'a>> {
    let mut layout = Layout(Vec::new());
    let (mut rest, mut was_import) = (nodes, false);
    while let Some(first) = rest.first() {
        let is_import = first.is("import");
        let length = match first.first().text {
            "import" => 2 + usize::from(rest.get(2).is_some_and(|next| next.is(";"))),
            "def" => 4,
            _ => rest.iter().position(|node| node.is(";")).map_or(rest.len(), |end| end + 1),
        };
        let (mut statement, after) = rest.split_at(length.min(rest.len()));
        let needs_semicolon = !is_import && (first.is("let") || is_constant(statement));
        if let Some((last, before)) = statement.split_last()
            && last.is(";")
            && !needs_semicolon
            && last.first().comments.is_empty()
        {
            statement = before;
        }
        layout.0.push(if was_import && !is_import { EmptyLine } else { Break });
        layout.comments(first.first(), true);
        layout.statement(statement);
        (rest, was_import) = (after, is_import);
    }
    layout.comments(end, true);
    layout.0
}

fn is_constant(statement: &[Node<'_>]) -> bool {
    matches!(statement, [first, _, third, ..] if first.is("const") && third.is("="))
}

/// Whether these nodes cannot be on one line.
fn must_break(nodes: &[Node<'_>]) -> bool {
    let breaks = |word: &Word<'_>| word.text == ";" || word.comments.iter().any(|comment| comment.ends_line);
    nodes.iter().any(|node| node.has(&breaks))
}

/// About the columns that they take on one line.
fn width(nodes: &[Node<'_>]) -> usize {
    let of_node = |node: &Node<'_>| match node {
        Node::Word(word) => {
            word.text.chars().count()
                + usize::from(word.token != Token::Name)
                + usize::from(word.infix.is_some())
        }
        Node::Group(group) => width(&group.inside) + if group.is_block { 5 } else { 2 },
    };
    nodes.iter().map(of_node).sum()
}

/// The pieces so far. The first word of what a method gets has had its comments laid out.
struct Layout<'a>(Vec<Piece<'a>>);

impl<'a> Layout<'a> {
    fn comments(&mut self, word: &Word<'a>, keeps_empty_lines: bool) {
        let before = |breaks| if breaks > 1 && keeps_empty_lines { EmptyLine } else { Break };
        for comment in &word.comments {
            match (comment.breaks, comment.ends_line) {
                (0, true) => self.0.extend([Piece::Remark(comment.text), Break]),
                (breaks, true) => self.0.extend([before(breaks), Piece::Text(comment.text), Break]),
                (breaks, false) => {
                    self.0.extend((before(breaks) == EmptyLine).then_some(EmptyLine));
                    self.0.extend([Space, Piece::Text(comment.text), Space]);
                }
            }
        }
        self.0.extend((before(word.breaks) == EmptyLine).then_some(EmptyLine));
    }

    /// Lays out `nodes` with their first comments, after `gap`.
    fn then(&mut self, gap: &[Piece<'a>], nodes: &[Node<'a>], lay_out: fn(&mut Self, &[Node<'a>])) {
        if let Some(first) = nodes.first() {
            self.0.extend(gap);
            self.comments(first.first(), false);
            lay_out(self, nodes);
        }
    }

    /// With the `;` or `,` at its end, if it has one.
    fn statement(&mut self, nodes: &[Node<'a>]) {
        let has_end = nodes.last().is_some_and(|last| last.is(";") || last.is(","));
        let (body, end) = nodes.split_at(nodes.len() - usize::from(has_end));
        match (body, body.iter().position(|node| node.is("=") || node.is(":"))) {
            ([first, .., Node::Group(block)], None) if first.is("def") => {
                self.spaced(&body[..2]);
                self.then(&[], &body[2..3], Self::run);
                self.0.push(Space);
                self.comments(&block.open, false);
                let is_nested =
                    block.inside.iter().any(|node| node.has(&|word| CONSTRUCTS.contains(&word.text)));
                self.0.push(Open);
                self.block(block, if is_nested { Break } else { Line });
                self.0.push(Close);
            }
            ([first, ..], None) if first.is("import") => self.spaced(body),
            (_, Some(sign)) => {
                self.spaced(&body[..sign]);
                self.then(if body[sign].is("=") { &[Space] } else { &[] }, &body[sign..=sign], Self::run);
                self.value(&body[sign + 1..]);
            }
            _ => self.expression(body),
        }
        self.then(&[], end, Self::run);
    }

    fn spaced(&mut self, nodes: &[Node<'a>]) {
        let (first, rest) = nodes.split_at(nodes.len().min(1));
        self.run(first);
        rest.chunks(1).for_each(|node| self.then(&[Space], node, Self::run));
    }

    /// What follows `=`, `:` or `=>`. It moves to a line of its own if that spares it from breaking.
    fn value(&mut self, nodes: &[Node<'a>]) {
        let has_comment =
            nodes.first().is_some_and(|first| first.first().comments.iter().any(|it| it.ends_line));
        let is_chain = nodes.iter().any(|node| node.first().infix.is_some()) && !must_break(nodes);
        let is_short =
            width(nodes) < WIDTH - 10 && !must_break(nodes) && nodes.last().and_then(Node::block).is_none();
        if has_comment || is_chain || is_short {
            self.then(&[Open, Indent, Line], nodes, Self::expression);
            self.0.extend([Dedent, Close]);
        } else {
            self.then(&[Space], nodes, Self::expression);
        }
    }

    fn expression(&mut self, nodes: &[Node<'a>]) {
        if let Some(arrow) = nodes.iter().position(|node| node.is("=>")) {
            self.expression(&nodes[..arrow]);
            self.then(&[Space], &nodes[arrow..=arrow], Self::run);
            return self.value(&nodes[arrow + 1..]);
        }
        let Some(loosest) = nodes.iter().filter_map(|node| node.first().infix).min() else {
            return self.run(nodes);
        };
        // Operands that break by themselves leave their operators where they are.
        let has_block = nodes.iter().any(|node| node.block().is_some_and(|block| must_break(&block.inside)));
        let mut parts = nodes.chunk_by(|_, next| next.first().infix != Some(loosest));
        self.0.push(Open);
        self.expression(parts.next().unwrap_or_default());
        self.0.extend((!has_block).then_some(Indent));
        for part in parts {
            self.then(&[if has_block { Space } else { Line }], &part[..1], Self::run);
            self.then(&[Space], &part[1..], Self::expression);
        }
        self.0.extend((!has_block).then_some(Dedent));
        self.0.push(Close);
    }

    /// An operand. The branches of an `if` break together.
    fn run(&mut self, nodes: &[Node<'a>]) {
        let is_keyword = |index: usize, words: &[&str]| {
            words.contains(&nodes[index].first().text) && (index == 0 || !nodes[index - 1].is("."))
        };
        let has_branches = (0..nodes.len().saturating_sub(1)).any(|index| is_keyword(index, &["if"]));
        self.0.extend(has_branches.then_some(Open));
        for (index, node) in nodes.iter().enumerate() {
            let is_sent = index > 0 && is_keyword(index - 1, &["nbr"]);
            if index > 0 {
                let follows_bracket = node.is("{") && matches!(nodes[index - 1], Node::Group(_));
                let follows_word = is_keyword(index - 1, &CONSTRUCTS) || is_keyword(index - 1, &["else"]);
                // `1 .x` is not `1.x`, nor is `! ==(a, b)` the same without its space.
                let would_merge = node.is(".") && nodes[index - 1].first().token == Token::Number
                    || node.is("==") && nodes[index - 1].is("!");
                let has_space =
                    follows_bracket || follows_word || would_merge || is_keyword(index, &["else"]);
                self.0.extend(has_space.then_some(Space));
                self.comments(node.first(), false);
            }
            match node {
                Node::Word(word) => self.0.push(Piece::Text(word.text)),
                Node::Group(group) if !group.is_block => self.list(group),
                Node::Group(group) if has_branches && !is_sent => self.block(group, Line),
                Node::Group(group) => {
                    self.0.push(Open);
                    self.block(group, if is_sent { Seam } else { Line });
                    self.0.push(Close);
                }
            }
        }
        self.0.extend(has_branches.then_some(Close));
    }

    /// `gap` is what stands inside each brace. The parameter of a `rep` or the like stays by the first.
    fn block(&mut self, group: &Group<'a>, gap: Piece<'a>) {
        self.0.extend([Piece::Text("{"), Indent]);
        let has_parameter = gap == Line && group.inside.get(1).is_some_and(|second| second.is("=>"));
        let (head, body) = group.inside.split_at(if has_parameter { 2 } else { 0 });
        self.then(&[Space], head, Self::spaced);
        for (index, statement) in body.split_inclusive(|node| node.is(";")).enumerate() {
            self.0.push(if index == 0 { gap } else { Break });
            self.comments(statement[0].first(), index > 0);
            self.statement(statement);
        }
        self.comments(&group.close, false);
        self.0.extend([Dedent, gap, Piece::Text("}")]);
    }

    /// Parentheses, a tuple or a record: on one line, or an item on each.
    fn list(&mut self, group: &Group<'a>) {
        let items = Vec::from_iter(group.inside.split_inclusive(|node| node.is(",")));
        let has_comments =
            !group.close.comments.is_empty() || items.iter().any(|it| !it[0].first().comments.is_empty());
        self.0.push(Piece::Text(group.open.text));
        if group.open.text == "(" && !has_comments && hugs(&items) {
            for (index, item) in items.iter().enumerate() {
                self.0.extend((index > 0).then_some(Space));
                self.statement(item);
            }
            return self.0.push(Piece::Text(group.close.text));
        }
        let is_filled = group.open.text == "["
            && !has_comments
            && group
                .inside
                .iter()
                .all(|node| width(std::slice::from_ref(node)) < 12 && matches!(node, Node::Word(_)));
        self.0.extend([Open, Indent]);
        for (index, item) in items.iter().enumerate() {
            let gap: &[Piece<'_>] = match index {
                0 => &[Seam],
                _ if is_filled => &[Open, Line, Close],
                _ => &[Line],
            };
            self.then(gap, item, Self::statement);
        }
        self.comments(&group.close, false);
        self.0.extend([Dedent, Seam, Piece::Text(group.close.text), Close]);
    }
}

/// Whether only the last argument breaks, and the brackets stay tight around it.
fn hugs(items: &[&[Node<'_>]]) -> bool {
    let Some((last, others)) = items.split_last() else { return true };
    let is_lone_list = others.is_empty() && matches!(last, [Node::Group(_)]);
    let ends_in_block = last.last().and_then(Node::block).is_some_and(|block| must_break(&block.inside));
    is_lone_list || ends_in_block && !others.iter().any(|item| must_break(item))
}

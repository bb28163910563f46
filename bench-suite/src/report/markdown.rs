//! The report as Markdown, with its charts as files beside it.

use super::document::{Block, Figure, Page, Span, Table, Text};

fn escape(words: &str) -> String {
    let escape = |character: char| match character {
        '\\' | '`' | '*' | '_' | '[' | ']' | '<' | '>' | '&' | '~' | '$' => {
            format!("\\{character}")
        }
        _ if character.is_control() => " ".into(),
        _ => character.into(),
    };
    words.chars().map(escape).collect()
}

/// Inside more backticks than it holds in a row.
fn code(words: &str) -> String {
    let longest = words.split(|character| character != '`').map(str::len).max().unwrap_or(0);
    let (fence, gap) = ("`".repeat(longest + 1), if longest > 0 { " " } else { "" });
    format!("{fence}{gap}{}{gap}{fence}", words.replace(char::is_control, " "))
}

fn link(words: &str, page: Page) -> String {
    format!("[{}]({})", escape(words), page.markdown_file())
}

fn text(text: &Text) -> String {
    let span = |span: &Span| match span {
        Span::Plain(words) | Span::Faint(words) => escape(words),
        Span::Strong(words) => format!("**{}**", escape(words)),
        Span::Code(words) => code(words),
        Span::Link(words, page) => link(words, *page),
    };
    text.0.iter().map(span).collect()
}

fn table(table: &Table) -> String {
    let line = |cells: Vec<String>| {
        let cells: Vec<_> = cells.iter().map(|cell| cell.replace('|', "\\|")).collect();
        format!("| {} |", cells.join(" | "))
    };
    let alignment = if table.is_numeric { "--:|" } else { "---|" };
    let mut lines = vec![
        line(table.header.iter().map(|title| escape(title)).collect()),
        format!("|---|{}", alignment.repeat(table.header.len() - 1)),
    ];
    lines.extend(table.rows.iter().map(|row| line(row.iter().map(text).collect())));
    lines.join("\n")
}

fn lines<T>(items: &[T], line: impl Fn(&T) -> String) -> String {
    items.iter().map(line).collect::<Vec<_>>().join("\n")
}

fn block(content: &Block) -> String {
    let image = |figure: &Figure| format!("![{}]({})", escape(figure.chart.title()), figure.file());
    match content {
        Block::Navigation(pages) => {
            pages.iter().map(|&page| link(page.label(), page)).collect::<Vec<_>>().join(" · ")
        }
        Block::Heading(title) => format!("## {}", escape(title)),
        Block::Subheading(title) => format!("### {}", escape(title)),
        Block::Paragraph(words) => text(words),
        Block::List(items) => lines(items, |item| format!("- {}", text(item))),
        Block::Highlights(items) => lines(items, |(figure, meaning)| {
            format!("- **{}** {}", escape(figure), escape(meaning))
        }),
        Block::Figures(figures) => lines(figures, image),
        Block::Table(cells) => table(cells),
        Block::Folded(title, inner) => {
            let title = super::charts::escape(title);
            format!("<details><summary>{title}</summary>\n\n{}\n\n</details>", block(inner))
        }
    }
}

pub fn page(title: &str, blocks: &[Block]) -> String {
    format!("# {title}\n\n{}", lines(blocks, |content| block(content) + "\n"))
}

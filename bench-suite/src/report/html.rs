//! A page of the report as HTML, with its charts inside it and no script.

use super::charts::escape;
use super::document::{Block, Figure, Page, Span, Table, Text};

fn tag(name: &str, attributes: &str, inner: &str) -> String {
    format!("<{name}{attributes}>{inner}</{name}>")
}

fn link(words: &str, page: Page) -> String {
    tag("a", &format!(" href=\"{}\"", page.html_file()), &escape(words))
}

fn text(text: &Text) -> String {
    let span = |span: &Span| match span {
        Span::Plain(words) => escape(words),
        Span::Strong(words) => tag("strong", "", &escape(words)),
        Span::Code(words) => tag("code", "", &escape(words)),
        Span::Faint(words) => tag("small", "", &escape(words)),
        Span::Link(words, page) => link(words, *page),
    };
    text.0.iter().map(span).collect()
}

fn anchor(title: &str) -> String {
    escape(&title.to_lowercase().replace(' ', "-"))
}

fn table(table: &Table) -> String {
    let header: String = table.header.iter().map(|title| tag("th", "", &escape(title))).collect();
    let row = |row: &Vec<Text>| {
        tag("tr", "", &row.iter().map(|cell| tag("td", "", &text(cell))).collect::<String>()) + "\n"
    };
    let rows = tag("tr", "", &header) + &table.rows.iter().map(row).collect::<String>();
    let class = if table.is_numeric { " class=\"numeric\"" } else { "" };
    tag("div", " class=\"scrolls\" tabindex=\"0\"", &tag("table", class, &rows))
}

/// A chart is drawn twice, because shrinking the wide one would make its text unreadable.
fn figure(figure: &Figure) -> String {
    let drawings = tag("div", " class=\"wide\"", &figure.wide())
        + &tag("div", " class=\"narrow\"", &figure.narrow());
    tag("figure", "", &drawings)
}

fn block(content: &Block) -> String {
    let html = match content {
        Block::Navigation(pages) => {
            tag("nav", "", &pages.iter().map(|&page| link(page.label(), page)).collect::<String>())
        }
        Block::Heading(title) => tag("h2", &format!(" id=\"{}\"", anchor(title)), &escape(title)),
        Block::Subheading(title) => tag("h3", "", &escape(title)),
        Block::Paragraph(words) => tag("p", "", &text(words)),
        Block::List(items) => {
            tag("ul", "", &items.iter().map(|item| tag("li", "", &text(item))).collect::<String>())
        }
        Block::Highlights(items) => {
            let item = |(figure, meaning): &(String, String)| {
                tag("p", "", &(tag("b", "", &escape(figure)) + " " + &escape(meaning)))
            };
            tag("div", " class=\"highlights\"", &items.iter().map(item).collect::<String>())
        }
        Block::Figures(figures) => {
            tag("div", " class=\"figures\"", &figures.iter().map(figure).collect::<String>())
        }
        Block::Table(cells) => table(cells),
        Block::Folded(title, inner) => {
            tag("details", "", &(tag("summary", "", &escape(title)) + &block(inner)))
        }
    };
    html + "\n"
}

pub fn page(title: &str, blocks: &[Block]) -> String {
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}</title>\n<style>\n{}</style>\n<main>\n<h1>{title}</h1>\n{}</main>\n</html>\n",
        include_str!("page.css"),
        blocks.iter().map(block).collect::<String>(),
    )
}

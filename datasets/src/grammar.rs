//! Reads `logs.grammar`, whose first lines describe its format.
//!
//! The file is built in, so a mistake in it is a bug and panics.

use std::collections::HashMap;
use std::sync::LazyLock;

use crate::fields::Field;
use crate::random::Random;

#[derive(Clone, Copy)]
pub struct SymbolId(usize);

pub enum Piece {
    Text(String),
    Symbol(SymbolId),
    Field(Field),
}

#[derive(Default)]
struct Symbol {
    templates: Vec<Vec<Piece>>,
    /// Each template's index, as many times as its weight, so that a choice is one look-up.
    lottery: Vec<usize>,
}

pub struct Grammar {
    ids: HashMap<&'static str, SymbolId>,
    symbols: Vec<Symbol>,
}

impl Grammar {
    pub fn shared() -> &'static Self {
        static GRAMMAR: LazyLock<Grammar> =
            LazyLock::new(|| Grammar::parse(include_str!("logs.grammar")));
        &GRAMMAR
    }

    pub fn symbol(&self, name: &str) -> SymbolId {
        self.ids[name]
    }

    pub fn choose(&self, symbol: SymbolId, random: &mut Random) -> &[Piece] {
        let Symbol { templates, lottery } = &self.symbols[symbol.0];
        &templates[lottery[random.below(lottery.len() as u64) as usize]]
    }

    fn parse(source: &'static str) -> Self {
        let headings = source.lines().filter_map(|line| line.strip_prefix('@'));
        let names = headings.filter_map(|heading| heading.split(' ').next());
        let ids = names.enumerate().map(|(id, name)| (name, SymbolId(id))).collect();
        let mut grammar = Self { ids, symbols: Vec::new() };
        for line in source.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
            if let Some(heading) = line.strip_prefix('@') {
                grammar.symbols.push(Symbol::default());
                heading.split(' ').skip(1).for_each(|word| grammar.add_template(1, word));
            } else {
                let (weight, template) = line.split_once(' ').unwrap_or((line, ""));
                grammar.add_template(weight.parse().expect("a weight"), template);
            }
        }
        grammar
    }

    fn add_template(&mut self, weight: usize, template: &str) {
        let pieces = self.parse_template(template);
        let symbol = self.symbols.last_mut().expect("a heading before the first template");
        symbol.lottery.extend(std::iter::repeat_n(symbol.templates.len(), weight));
        symbol.templates.push(pieces);
    }

    fn parse_template(&self, mut rest: &str) -> Vec<Piece> {
        let mut pieces = Vec::new();
        let mut text = String::new();
        while let Some((before, after)) = rest.split_once('<') {
            let (name, tail) = after.split_once('>').expect("a closing >");
            text += before;
            rest = tail;
            match name {
                "lt" => text.push('<'),
                "nl" => text.push('\n'),
                "tab" => text.push('\t'),
                _ => pieces.extend([Piece::Text(std::mem::take(&mut text)), self.resolve(name)]),
            }
        }
        pieces.push(Piece::Text(text + rest));
        pieces.retain(|piece| !matches!(piece, Piece::Text(text) if text.is_empty()));
        pieces
    }

    fn resolve(&self, name: &str) -> Piece {
        let symbol = self.ids.get(name).copied().map(Piece::Symbol);
        let piece = symbol.or_else(|| Field::parse(name).map(Piece::Field));
        piece.unwrap_or_else(|| panic!("the grammar has no <{name}>"))
    }
}

//! Whether a text's commas separate values or mark decimals.

use super::word;

/// How much text is weighed, from the first comma that could be either. It is less than any DVB frame takes.
pub const EVIDENCE_BYTES: usize = 1024;

/// This many lines like `-3,25` with no minus after any comma are not two columns of LLRs.
const MIN_NEGATIVE_LINES: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comma {
    Separator,
    Decimal,
}

/// `None` if every line could be one decimal number or two integers. `whole` tells that `text` is not cut short.
pub fn judge(mut text: &[u8], whole: bool) -> Option<Comma> {
    if !whole && let Some(end) = text.iter().rposition(|&byte| word::is_delimiter(byte)) {
        text = &text[..end];
    }
    let (mut pairs, mut negative, mut decimal) = (0, 0, false);
    for line in text.split(|&byte| word::ends_line(byte)) {
        if word::split(line, |byte| byte == b',').any(|word| word::number(word).is_none()) {
            continue;
        }
        if line.contains(&b'"') {
            return Some(Comma::Separator);
        }
        let words: Vec<_> = word::split(line, |_| false).filter(|word| word.iter().any(|&byte| byte != b',')).collect();
        for word in &words {
            let parts: Vec<_> = word.strip_suffix(b",").unwrap_or(word).split(|&byte| byte == b',').collect();
            match parts[..] {
                _ if word.contains(&b'.') => return Some(if decimal { Comma::Decimal } else { Comma::Separator }),
                [_] => {}
                [integer, fraction @ [b'0'..=b'9', ..]] if word::is_integer(integer) => {
                    // No integer is written as -0 or 05, and a list has only one kind of separator.
                    decimal |= integer == b"-0" || fraction.len() > 1 && fraction[0] == b'0';
                    decimal |= words.len() > 1 || line.contains(&b';');
                    pairs += 1;
                    negative += usize::from(!integer[0].is_ascii_digit());
                }
                _ => return Some(Comma::Separator),
            }
        }
    }
    if decimal || negative >= MIN_NEGATIVE_LINES {
        Some(Comma::Decimal)
    } else {
        (pairs == 0).then_some(Comma::Separator)
    }
}

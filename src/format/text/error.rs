//! Why a text is not a list of numbers.

use std::io;

#[derive(Debug, thiserror::Error)]
pub enum TextError {
    #[error("the text has no line of numbers")]
    NoNumbers,
    #[error("the text has no line of words in base {0}")]
    NoWords(u32),
    #[error("the text is no table, so it has no columns to choose from")]
    NoTable,
    #[error("the table has no column {name:?}")]
    NoSuchColumn { name: String, columns: Vec<String> },
    #[error("line {line}: {word:?} {problem}")]
    Word { line: u64, word: String, problem: Problem },
}

/// What is wrong with a word.
#[derive(Debug, thiserror::Error)]
pub enum Problem {
    #[error("is not text")]
    Binary,
    #[error("is not a number")]
    NotANumber,
    #[error("is not a word in base {0}")]
    NotInRadix(u32),
    #[error("is longer than the words before it; write them all with the same number of digits")]
    LongerThanTheRest,
    #[error("stands in a column that has no values in the first rows")]
    OutsideTheTable,
    #[error("starts a row that does not end; is a quote left open?")]
    EndlessRow,
    #[error("stands for values that were not printed; save the array instead of printing it")]
    Ellipsis,
    #[error("follows {0} empty cells")]
    AfterEmptyCells(usize),
    #[error("is a row number; remove the first column (pandas: index=False)")]
    RowNumber,
    #[error("is alone in parentheses; if it is negative, write a minus sign")]
    InParentheses,
    #[error("may be one number or two; write decimal points, or put a space after each comma")]
    AmbiguousComma,
}

impl From<TextError> for io::Error {
    fn from(error: TextError) -> Self {
        Self::new(io::ErrorKind::InvalidData, error)
    }
}

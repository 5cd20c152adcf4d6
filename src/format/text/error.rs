//! Why a text is not a list of numbers.

use std::io;

#[derive(Debug, thiserror::Error)]
pub enum TextError {
    #[error("the text has no line of numbers")]
    NoNumbers,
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

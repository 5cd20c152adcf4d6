//! Names as people type them.

/// `name` in lower case, with `/` for `_` and `-` for each run of spaces, so that `QPSK 1_2` is `qpsk-1/2`.
pub fn normalize(name: &str) -> String {
    let words: Vec<_> = name.split_whitespace().collect();
    words.join("-").to_lowercase().replace('_', "/")
}

/// The three of `known` that are closest to `name`, as a list in prose.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    // Edit distance is quadratic, and no known name is long.
    let name: String = normalize(name).chars().take(64).collect();
    let mut known: Vec<_> = known.into_iter().collect();
    known.sort_by_cached_key(|known| strsim::damerau_levenshtein(&name, &normalize(known)));
    known.truncate(3);
    known.join(", ")
}

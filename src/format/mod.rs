//! How bits, LLRs and symbols lie in a file.

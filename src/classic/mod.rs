//! The codes that LDPC is compared with.

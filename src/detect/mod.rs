//! Working out format, sign, code and alignment from the data.

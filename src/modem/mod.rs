//! Constellations, interleavers, demappers, PLFRAMEs and channels.

//! The map between input coordinates and working coordinates.

//! Tests of the command, as its users run it. They are one program, so that they link once.

#![cfg(feature = "cli")]

mod common;
mod constraints;
mod coordinate_systems;
mod failures;
mod generators;
mod imposed_edges;
mod instruction_sets;
mod mesh_formats;
mod meshes;
mod polygons;
mod raster;
mod reading;
mod resuming;
mod solving;
mod steps;
mod view;

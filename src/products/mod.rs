//! What is made from a finished mesh.

pub(crate) mod export;
pub(crate) mod render;
pub(crate) mod verify;

//! The page's files, which are part of the program. `page/main.js` says how they fit together.

#[derive(Debug, PartialEq)]
pub(super) struct PageFile {
    name: &'static str,
    pub media_type: &'static str,
    pub text: &'static str,
}

const SCRIPT: &str = "text/javascript; charset=utf-8";

macro_rules! embed {
    ($name:literal, $media_type:expr) => {
        PageFile {
            name: $name,
            media_type: $media_type,
            text: include_str!(concat!("page/", $name)),
        }
    };
}

static FILES: &[PageFile] = &[
    embed!("index.html", "text/html; charset=utf-8"),
    embed!("style.css", "text/css; charset=utf-8"),
    embed!("icon.svg", "image/svg+xml"),
    embed!("api.js", SCRIPT),
    embed!("camera.js", SCRIPT),
    embed!("dom.js", SCRIPT),
    embed!("edge-panel.js", SCRIPT),
    embed!("flips.js", SCRIPT),
    embed!("geometry.js", SCRIPT),
    embed!("gestures.js", SCRIPT),
    embed!("main.js", SCRIPT),
    embed!("overlay.js", SCRIPT),
    embed!("readout.js", SCRIPT),
    embed!("regions.js", SCRIPT),
    embed!("status.js", SCRIPT),
    embed!("summary.js", SCRIPT),
    embed!("tiles.js", SCRIPT),
    embed!("units.js", SCRIPT),
];

/// The empty name is the page itself.
pub(super) fn file(name: &str) -> Option<&'static PageFile> {
    let name = if name.is_empty() { "index.html" } else { name };
    FILES.iter().find(|file| file.name == name)
}

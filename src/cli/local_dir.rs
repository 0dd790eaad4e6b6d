//! The variables in `--local-dir`, which each step looks up on its own node.
//!
//! `$NAME` and `${NAME}` stand for a variable's value, and `$$` for a dollar sign. No shell sees
//! the path, so all else in it is plain text, and so is each value.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// The variable that `text` begins with, and the text after it.
fn leading_variable(text: &[u8]) -> Option<(&OsStr, &[u8])> {
    let text = text.strip_prefix(b"$")?;
    let braced = text.strip_prefix(b"{");
    let text = braced.unwrap_or(text);
    let is_in_name = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'_';
    let (name, rest) = text.split_at(text.iter().take_while(is_in_name).count());
    let rest = if braced.is_some() { rest.strip_prefix(b"}")? } else { rest };
    (!name.first()?.is_ascii_digit()).then_some((OsStr::from_bytes(name), rest))
}

/// Makes the path mean the same in any current directory, and leaves its variables in it.
pub(super) fn absolute(template: &Path) -> Result<PathBuf> {
    if template.is_absolute() || leading_variable(template.as_os_str().as_bytes()).is_some() {
        return Ok(template.to_owned());
    }
    let current = std::env::current_dir().map_err(Error::io("find", template))?;
    let pieces: Vec<_> = current.as_os_str().as_bytes().split(|&byte| byte == b'$').collect();
    Ok(PathBuf::from(OsString::from_vec(pieces.join(&b"$$"[..]))).join(template))
}

/// Puts in the variables' values. An unset or empty one is an error, since `$TMPDIR/x` would
/// otherwise become `/x`.
pub(super) fn expand(
    template: &Path,
    environment: impl Fn(&OsStr) -> Option<OsString>,
) -> Result<PathBuf> {
    let (mut path, mut rest) = (Vec::new(), template.as_os_str().as_bytes());
    while let [byte, after @ ..] = rest {
        if let Some((name, after)) = leading_variable(rest) {
            let value = environment(name).filter(|value| !value.is_empty()).ok_or_else(|| {
                let cause = format!(
                    "{} is not set on this node; choose another --local-dir",
                    name.display()
                );
                Error::work_dir(template, cause)
            })?;
            path.extend(value.as_bytes());
            rest = after;
        } else {
            path.push(*byte);
            rest = rest.strip_prefix(b"$$").unwrap_or(after);
        }
    }
    Ok(OsString::from_vec(path).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_variables_are_replaced_and_their_values_stay_text() {
        let environment = |name: &OsStr| match name.to_str() {
            Some("DISK") => Some("/a b/$JOB".into()),
            Some("JOB") => Some("7".into()),
            Some("EMPTY") => Some("".into()),
            _ => None,
        };
        for (template, path) in [
            ("$DISK", "/a b/$JOB"),
            ("/s/${JOB}x/$JOB.d", "/s/7x/7.d"),
            ("/$$JOB/$$$JOB", "/$JOB/$7"),
            ("/$(id)/`id`/~/$1/${JOB/$", "/$(id)/`id`/~/$1/${JOB/$"),
        ] {
            assert_eq!(expand(template.as_ref(), environment).unwrap(), Path::new(path));
        }
        for name in ["EMPTY", "UNSET"] {
            let error = expand(format!("${name}/x").as_ref(), environment).unwrap_err();
            assert!(error.to_string().contains(&format!("{name} is not set")));
        }
    }
}

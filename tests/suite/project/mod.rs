//! The manual, the samples, and the structure of the source.

#[cfg(unix)]
mod docs;
mod imports;
mod samples;

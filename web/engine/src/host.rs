//! The boundary with the worker. JSON comes in through one buffer, and goes out through one import.
#![allow(unsafe_code)]

use std::cell::RefCell;

use crate::protocol::{Remark, Reply};

thread_local! {
    static REQUEST: RefCell<Vec<u8>> = RefCell::default();
}

// SAFETY: the worker only copies those bytes, and checks that they lie in the module's memory.
#[link(wasm_import_module = "worker")]
unsafe extern "C" {
    safe fn reply(json: *const u8, length: usize);
}

pub fn send(message: &Reply) {
    let json = serde_json::to_vec(message).expect("a reply is plain data");
    reply(json.as_ptr(), json.len());
}

/// Where to write a request of `length` bytes.
// SAFETY: nothing else in the module has this name, or the next.
#[unsafe(no_mangle)]
extern "C" fn request_buffer(length: usize) -> *mut u8 {
    REQUEST.with_borrow_mut(|buffer| {
        buffer.resize(length, 0);
        buffer.as_mut_ptr()
    })
}

#[unsafe(no_mangle)]
extern "C" fn answer_request() {
    match serde_json::from_slice(&REQUEST.take()) {
        Ok(request) => crate::answer(&request).unwrap_or_else(|error| send(&error.into())),
        Err(cause) => send(&Reply::Error(Remark {
            message: format!("cannot read the program: {cause}"),
            position: None,
        })),
    }
}

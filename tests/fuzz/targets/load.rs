//! The first byte picks options, and the rest is a payload, which gets a correct header so that
//! the decoder and the verifier are what is tested. What loads is run for a bounded time.
#![no_main]

use birb::{Engine, Format, IoMode, Language, Program, RunOptions};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((choice, payload)) = data.split_first() else {
        return;
    };
    let checksum = crc32fast::hash(payload).to_le_bytes();
    let length = (payload.len() as u64).to_le_bytes();
    let file = [&b"\x89BIRBO\r\n\x01\0\0\0"[..], &checksum, &length, payload].concat();
    let Ok(program) = Program::from_bytes(&file) else {
        return;
    };
    let mut options = RunOptions::default();
    (options.max_steps, options.max_memory) = (Some(1000), Some(64 << 20));
    options.stress_collector = choice & 8 != 0;
    options.stress_fusion = choice & 32 != 0;
    options.engine = Some(if choice & 16 != 0 {
        Engine::Interpreter
    } else {
        Engine::Native
    });
    options.show_result = program.language() == Language::LazyBird;
    match choice % 8 {
        1 => options.format = Some(Format::Size),
        2 => options.format = Some(Format::Shared),
        3 => options.format = Some(Format::Value),
        4 => options.io = Some(IoMode::Bytes),
        5 => options.io = Some(IoMode::Bits),
        _ => {}
    }
    let _ = birb::run(&program, &options, &b"owl"[..], std::io::sink());
});

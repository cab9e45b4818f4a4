//! The playground's engine: it answers one request at a time, with any number of replies.
//!
//! It uses only the library's public API. `web/src/protocol.ts` has the page's side of the messages.

mod host;
mod output;
mod protocol;
mod result;
mod trace;

use birb::{Language, OptLevel, Route, Term};

use protocol::{Key, Remark, Reply, Request, Task};

fn answer(request: &Request) -> birb::Result<()> {
    let Request {
        source, language, ..
    } = request;
    match &request.task {
        Task::Keys => host::send(&Reply::Keys {
            birb: keys(Language::Birb),
            birb0: keys(Language::Birb0),
        }),
        Task::Run { output } => result::run(request, *output)?,
        Task::Trace(stretch) => trace::steps(request, stretch)?,
        Task::Transpile => host::send(&transpiled(request)?),
        Task::Decompile => host::send(&Reply::Text {
            text: Term::parse(source, *language)?.decompile()?,
        }),
        Task::Compile => {
            let parsed = birb::parse(source.as_bytes(), *language)?;
            let bytes = birb::compile(&parsed, OptLevel::O1)?.to_bytes();
            host::send(&Reply::File { bytes });
        }
    }
    Ok(())
}

/// The program's birds. If a free variable prevents them, the reply is an error at that variable.
fn transpiled(request: &Request) -> birb::Result<Reply> {
    let source = birb::parse(request.source.as_bytes(), request.language)?;
    if let Some((name, at)) = source.free_variables().next() {
        return Ok(Reply::Error(Remark {
            message: format!(
                "`{name}` is a free variable, and birds cannot write one; define it, or bind it with a lambda"
            ),
            position: Some((at.line, at.column)),
        }));
    }
    let text = source.into_term()?.transpile(Route::Compact)?;
    Ok(Reply::Birds { text })
}

fn keys(language: Language) -> Vec<Key> {
    let key = |bird: birb::Bird| Key {
        glyph: bird.glyph(),
        name: bird.name(),
        usual_name: bird.usual_name(),
        letter: bird.letter(),
        definition: Term::bird(bird).to_string(),
    };
    language.birds().map(key).collect()
}

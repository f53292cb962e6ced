//! Which conversion hint holds, in output order.

use crate::meta::Intent;

#[derive(Debug, Default)]
pub struct Intents {
    held: Intent,
}

impl Intents {
    /// The hint for the next picture, given what its meta knew when it was parsed.
    pub fn follow(&mut self, known: Option<Intent>, reverse: bool) -> Intent {
        match known {
            Some(once) if once.conversion.once => return once,
            Some(known) if reverse || known.order >= self.held.order => self.held = known,
            _ => {}
        }
        self.held
    }
}

//! The `.netrc` file, which holds a login and a password for each host.
//!
//! No crate reads it as curl does: `netrc` and `rust-netrc` reject a whole file for one unknown
//! word, and `netrc-rs` does not read quoted passwords.

#[derive(Default)]
pub(super) struct Machine {
    pub(super) host: String,
    pub(super) login: String,
    pub(super) password: String,
}

/// The `default` entry is left out: it would send one password to every server.
pub(super) fn parse(text: &str) -> Vec<Machine> {
    let mut words = words(text).into_iter();
    let mut machines: Vec<Machine> = Vec::new();
    while let Some(keyword) = words.next() {
        let mut value = || words.next().unwrap_or_default();
        match (keyword.to_ascii_lowercase().as_str(), machines.last_mut()) {
            ("machine", _) => machines.push(Machine { host: value(), ..Machine::default() }),
            ("default", _) => machines.push(Machine::default()),
            ("login", Some(machine)) => machine.login = value(),
            ("password", Some(machine)) => machine.password = value(),
            ("account", _) => _ = value(),
            _ => {}
        }
    }
    machines.retain(|machine| !machine.host.is_empty());
    machines
}

/// The file's words, without comments and without macros, each of which runs to an empty line.
fn words(text: &str) -> Vec<String> {
    let mut words = Vec::new();
    let mut is_in_macro = false;
    for line in text.trim_start_matches('\u{feff}').lines().map(str::trim) {
        is_in_macro = line.starts_with("macdef ") || is_in_macro && !line.is_empty();
        let mut rest = if is_in_macro { "" } else { line };
        while !rest.is_empty() {
            let is_password = words.last().is_some_and(|last| last == "password");
            if rest.starts_with('#') && !is_password {
                break;
            }
            let (word, after) = split_word(rest);
            words.push(word);
            rest = after.trim_start();
        }
    }
    words
}

fn split_word(text: &str) -> (String, &str) {
    let Some(quoted) = text.strip_prefix('"') else {
        let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
        return (word.to_owned(), rest);
    };
    let mut word = String::new();
    let mut characters = quoted.chars();
    while let Some(character) = characters.next().filter(|&character| character != '"') {
        word.extend(if character == '\\' { characters.next() } else { Some(character) });
    }
    (word, characters.as_str())
}

#[cfg(test)]
mod tests {
    #[test]
    fn comments_macros_and_the_default_are_left_out() {
        let text = "# machine no\nmachine a login me # who\n password #1\nmacdef x\nmachine no\n\n\
                    machine b password \"p \\\"q\"\ndefault login all password all";
        let machines = super::parse(text);
        let fields = machines.iter().map(|entry| [&entry.host, &entry.login, &entry.password]);
        assert_eq!(fields.collect::<Vec<_>>(), [["a", "me", "#1"], ["b", "", "p \"q"]]);
    }
}

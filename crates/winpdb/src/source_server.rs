//! The `srcsrv` stream: variables, and a row of fields for each file. Only web URLs are taken from
//! it. Its commands are never read.

use std::collections::HashMap;

use ilsym_pdb::{Budget, LimitExceeded};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

const TARGET: &str = "srcsrvtrg";
/// Real indexes go two or three variables deep. The limit also ends cycles.
const DEEPEST: u32 = 16;
/// A star would be a wildcard to Source Link.
const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'*');

/// Each file's path with its URL.
pub(crate) fn urls(
    index: &str,
    budget: &mut Budget,
) -> Result<Vec<(String, String)>, LimitExceeded> {
    let mut variables = HashMap::new();
    let mut urls = Vec::new();
    let mut is_in_files = false;
    for line in index.lines() {
        if let Some(heading) = line.strip_prefix("SRCSRV:") {
            is_in_files = heading.trim_start().starts_with("source files");
        } else if is_in_files {
            let fields: Vec<&str> = line.split('*').collect();
            let mut row = Row { variables: &variables, fields: &fields, budget };
            let target = row.variable(TARGET, 0);
            // Spending nothing still fails if expanding ran out.
            budget.spend(0)?;
            if let Some(url) = target.filter(|target| is_web_url(target) && !fields[0].is_empty()) {
                let url = utf8_percent_encode(&url.replace('\\', "/"), ESCAPED).to_string();
                urls.push((fields[0].to_owned(), url));
            }
        } else if let Some((name, value)) = line.split_once('=') {
            variables.insert(name.trim().to_ascii_lowercase(), value.trim());
        }
    }
    Ok(urls)
}

fn is_web_url(text: &str) -> bool {
    let scheme = text.split_once("://").map_or("", |(scheme, _)| scheme);
    scheme.eq_ignore_ascii_case("http") || scheme.eq_ignore_ascii_case("https")
}

struct Row<'r> {
    variables: &'r HashMap<String, &'r str>,
    /// `%var1%` and its successors. They are never expanded.
    fields: &'r [&'r str],
    budget: &'r mut Budget,
}

impl Row<'_> {
    /// `None` if there is no such variable, or if it uses one that only a debugger knows.
    fn variable(&mut self, name: &str, depth: u32) -> Option<String> {
        let name = name.to_ascii_lowercase();
        match name.strip_prefix("var").and_then(|number| number.parse::<usize>().ok()) {
            Some(number) => self.fields.get(number.checked_sub(1)?).map(|&field| field.to_owned()),
            None => self.expand(self.variables.get(&name)?, depth + 1),
        }
    }

    fn expand(&mut self, template: &str, depth: u32) -> Option<String> {
        const BUDGET_PER_EXPANSION: usize = 16;
        if depth > DEEPEST {
            return None;
        }
        self.budget.spend(BUDGET_PER_EXPANSION + template.len()).ok()?;
        let mut text = String::new();
        let mut rest = template;
        while let Some((literal, reference)) = rest.split_once('%') {
            let (value, after) = self.reference(reference, depth)?;
            self.budget.spend(value.len()).ok()?;
            text.push_str(literal);
            text.push_str(&value);
            rest = after;
        }
        Some(text + rest)
    }

    /// The value of what follows a percent sign, and the text after that.
    fn reference<'t>(&mut self, text: &'t str, depth: u32) -> Option<(String, &'t str)> {
        let (name, after) = text.split_once('%').unwrap_or((text, ""));
        let name = name.to_ascii_lowercase();
        let digits = name.as_bytes().get(..2);
        let is_url_escape = digits.is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit));
        match name.as_str() {
            "" => Some(("%".to_owned(), after)),
            "fnvar" | "fnbksl" | "fnfile" => {
                let (argument, after) = after.strip_prefix('(')?.split_once(')')?;
                let argument = self.expand(argument, depth + 1)?;
                let value = match name.as_str() {
                    "fnvar" => self.variable(&argument, depth)?,
                    "fnbksl" => argument.replace('/', "\\"),
                    _ => ilsym_pdb::file_name(&argument).to_owned(),
                };
                Some((value, after))
            }
            _ if is_url_escape && !self.variables.contains_key(&name) => {
                Some(("%".to_owned(), text))
            }
            _ => Some((self.variable(&name, depth)?, after)),
        }
    }
}

#[cfg(test)]
mod tests {
    fn url(variables: &str) -> Option<String> {
        let index = format!(
            "SRCSRV: variables ---\r\n{variables}\r\nSRCSRV: source files ---\r\n\
             C:\\src\\A b.cs*dir\\%3A b.cs*HOST\r\nSRCSRV: end ---\r\n"
        );
        let mut budget = ilsym_pdb::Limits::default().budget(0);
        super::urls(&index, &mut budget).unwrap().pop().map(|(_, url)| url)
    }

    #[test]
    fn variables_and_functions_expand_and_fields_do_not() {
        assert_eq!(
            url("RAW=https://h/My%20App/%var2%\r\nSRCSRVTRG=%Raw%").unwrap(),
            "https://h/My%20App/dir/%3A%20b.cs"
        );
        assert_eq!(
            url("HOST=http://h\r\nSRCSRVTRG=%fnvar%(%var3%)/%fnfile%(%var1%)").unwrap(),
            "http://h/A%20b.cs"
        );
    }

    #[test]
    fn commands_cycles_and_other_schemes_give_no_url() {
        for variables in [
            "SRCSRVTRG=%targ%\\%var2%\r\nSRCSRVCMD=curl https://h/%var2%",
            "SRCSRVTRG=https://h/%srcsrvtrg%",
            "SRCSRVTRG=file://h/%var2%",
            "SRCSRVTRG=https://h/%var9%",
        ] {
            assert_eq!(url(variables), None, "{variables}");
        }
    }
}

//! Taking the lines out of what a runtime printed with the PDB.

/// A line as .NET prints it without a PDB, or old Mono does, and the line that it lost.
pub fn strip_line(line: &str) -> (String, Option<u64>) {
    let number = line.trim_end().rsplit([' ', ':']).next().and_then(|word| word.parse().ok());
    let number = number.filter(|&number| number > 0);
    match (line.split_once(" [0x"), line.split_once(") in ")) {
        (Some((frame, _)), _) => (format!("{frame} [0x00000] in <filename unknown>:0"), number),
        (_, Some((frame, _))) if line.contains("   at ") => (format!("{frame})"), number),
        _ => (line.to_owned(), None),
    }
}

pub fn without_lines(log: &str) -> String {
    log.lines().map(|line| strip_line(line).0 + "\n").collect()
}

//! A hash of a type's name that is the same for every runtime's spelling of that name.

use super::{MAX_WORDS, PrintedName, words_backwards};

/// A hash of the ASCII letters and digits in a name's last word, ignoring text in square brackets.
/// Different keys mean different types. Equal keys only mean that the names are worth comparing.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TypeKey(u64);

struct NameHasher {
    hash: u64,
    brackets: usize,
}

impl NameHasher {
    /// The constants of FNV-1a.
    const OFFSET_BASIS: u64 = 0xcbf2_9ce4_8422_2325;
    const PRIME: u64 = 0x0100_0000_01b3;

    const EMPTY: Self = Self { hash: Self::OFFSET_BASIS, brackets: 0 };

    #[inline]
    fn feed(&mut self, byte: u8) {
        match byte {
            b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' if self.brackets == 0 => {
                self.hash = (self.hash ^ u64::from(byte)).wrapping_mul(Self::PRIME);
            }
            b'[' => self.brackets += 1,
            b']' => self.brackets = self.brackets.saturating_sub(1),
            b' ' | b'\t' if self.brackets == 0 => self.hash = Self::OFFSET_BASIS,
            _ => {}
        }
    }
}

impl TypeKey {
    /// The key of a type. `namespace` may be empty if `name` already includes it.
    pub fn of(namespace: &str, name: &str) -> Self {
        let mut hasher = NameHasher::EMPTY;
        namespace.bytes().chain(name.bytes()).for_each(|byte| hasher.feed(byte));
        Self(hasher.hash)
    }
}

impl PrintedName {
    /// The keys of every prefix of the name that could be the method's type or an enclosing type.
    pub fn type_keys(&self) -> Vec<TypeKey> {
        let mut keys = Vec::new();
        for word in words_backwards(&self.name).take(MAX_WORDS) {
            let mut hasher = NameHasher::EMPTY;
            for byte in word.bytes() {
                if matches!(byte, b'.' | b'+' | b'/') && hasher.brackets == 0 {
                    keys.push(TypeKey(hasher.hash));
                }
                hasher.feed(byte);
            }
            // A lambda in a constructor is named by its type alone.
            keys.extend(self.inner.as_ref().map(|_| TypeKey(hasher.hash)));
        }
        keys.sort_unstable();
        keys.dedup();
        keys
    }
}

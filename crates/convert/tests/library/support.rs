//! Conversions that are checked as they are made.

use ilsym_cache::CacheFile;

/// A verified cache, with the messages of its conversion.
pub(crate) struct Converted {
    pub(crate) file: CacheFile,
    pub(crate) warnings: String,
}

impl Converted {
    #[track_caller]
    pub(crate) fn of(input: &[u8]) -> Self {
        let conversion = ilsym_convert::convert(input).unwrap();
        let warnings = conversion.warnings().messages().collect::<Vec<_>>().join("\n");
        let file = CacheFile::from_bytes(conversion.into_bytes()).unwrap();
        file.cache().verify().unwrap();
        Self { file, warnings }
    }

    #[track_caller]
    pub(crate) fn sound(input: &[u8]) -> Self {
        let converted = Self::of(input);
        assert_eq!(converted.warnings, "");
        converted
    }

    pub(crate) fn line(&self, method: u32, il_offset: u32) -> Option<u32> {
        self.file.lookup(method, il_offset).map(|at| at.line())
    }

    pub(crate) fn at(&self, method: u32, il_offset: u32) -> String {
        self.file.lookup(method, il_offset).map_or("??".to_owned(), |at| at.to_string())
    }
}

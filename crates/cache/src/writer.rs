//! Writing a cache in one pass.

use zerocopy::{FromZeros, IntoBytes};

use crate::container::{ContainerWriter, assemble};
use crate::group::{GroupWriter, PADDING, POINT_BYTES};
use crate::layout::{
    DocumentRecord, GROUP, LINES_PER_PAGE, MethodRecord, NO_DOCUMENT, Offset, PackedSpan,
    SATURATED_OFFSET, Tag, WidePoint, fence_count, fence_slot, saturate, tag,
};
use crate::{Cache, DocumentIndex, Language, Span, TooLarge};

/// How far above its first statement a method can reach and still be packed. Constructors do,
/// for their field initialisers.
const LINES_ABOVE_FIRST: u32 = 512;

/// Builds a cache. Most programs want `ilsym_convert::convert`, which drives one from a PDB.
///
/// Methods are added in row order, and each one's points in rising order of IL offset.
/// The writer does not check that; [`Cache::verify`] does.
pub struct Writer {
    pdb_id: [u8; 20],
    /// The points are the largest section, so they go straight into the file.
    file: ContainerWriter,
    /// How many points are in `file`. Those in `group` follow them.
    flushed: usize,
    group: GroupWriter,
    methods: Vec<MethodRecord>,
    fences: Vec<Offset>,
    wide_points: Vec<WidePoint>,
    documents: Vec<DocumentRecord>,
    paths: String,
    optional_sections: Vec<(Tag, Vec<u8>)>,
}

/// Takes the points of one method. See [`Writer::add_method`].
pub struct MethodWriter<'w> {
    writer: &'w mut Writer,
    /// The document and the first line that spans are packed against, once a point has set them.
    base: Option<(DocumentIndex, u32)>,
}

impl Writer {
    /// Starts the cache of the PDB with this id. The counts only size the buffers.
    pub fn new(pdb_id: [u8; 20], expected_methods: usize, expected_points: usize) -> Self {
        let size = expected_points * POINT_BYTES + expected_methods * size_of::<MethodRecord>();
        Self {
            pdb_id,
            file: ContainerWriter::with_capacity(size),
            methods: Vec::with_capacity(expected_methods + 1),
            flushed: 0,
            group: GroupWriter::new_zeroed(),
            fences: Vec::with_capacity(fence_count(expected_points)),
            wide_points: Vec::new(),
            documents: Vec::new(),
            paths: String::new(),
            optional_sections: Vec::new(),
        }
    }

    /// Adds the next source file.
    #[inline]
    pub fn add_document(&mut self, path: &str, language: Language) {
        self.paths.push_str(path);
        let path_length = (path.len() as u32).into();
        self.documents.push(DocumentRecord { path_length, language: language as u8 });
    }

    /// Adds the next method row, whose points, if it has any, go to the returned writer.
    #[inline(always)]
    pub fn add_method(&mut self) -> MethodWriter<'_> {
        self.flush_group();
        let first_point = (self.flushed as u32).into();
        self.methods.push(MethodRecord { first_point, document: 0.into(), line_page: 0.into() });
        MethodWriter { writer: self, base: None }
    }

    /// The number of points so far.
    pub fn point_count(&self) -> usize {
        let marks = self.wide_points.iter().filter(|point| point.document.get() == NO_DOCUMENT);
        self.flushed + self.group.len() - marks.count()
    }

    /// The bytes spent so far, beyond six for each, on points that did not fit the packed form.
    #[inline]
    pub fn wide_bytes(&self) -> usize {
        self.wide_points.as_bytes().len()
    }

    pub(crate) fn set_section(&mut self, tag: Tag, content: Vec<u8>) {
        self.optional_sections.retain(|(existing, _)| *existing != tag);
        self.optional_sections.push((tag, content));
    }

    #[cold]
    fn add_wide_point(&mut self, point: WidePoint) {
        self.push(saturate(point.il_offset.get()), PackedSpan::wide(self.wide_points.len() as u32));
        self.wide_points.push(point);
    }

    #[inline(always)]
    fn push(&mut self, offset: i16, span: PackedSpan) {
        if self.group.len() == GROUP {
            self.start_next_group(offset);
        }
        self.group.push(offset, span);
    }

    #[inline(never)]
    fn start_next_group(&mut self, first_offset: i16) {
        self.flush_group();
        self.fences.resize(fence_slot(self.flushed), Offset::ZERO);
        self.fences.push(first_offset.into());
    }

    #[inline(always)]
    fn flush_group(&mut self) {
        self.flushed += self.group.len();
        self.group.flush(&mut self.file.bytes);
    }

    /// Lays the sections out and computes the checksum.
    pub fn finish(mut self) -> Result<Vec<u8>, TooLarge> {
        // One more record ends the last method, and padding lets any search read a whole group.
        self.add_method();
        self.fences.resize(fence_count(self.flushed), Offset::ZERO);

        self.optional_sections.sort_by_key(|(tag, _)| *tag);
        let optional =
            self.optional_sections.iter().map(|(tag, content)| (*tag, content.as_slice()));
        let required = [
            (tag::GROUPS, &[0; PADDING][..]),
            (tag::FENCES, self.fences.as_bytes()),
            (tag::METHODS, self.methods.as_bytes()),
            (tag::WIDE_POINTS, self.wide_points.as_bytes()),
            (tag::DOCUMENTS, self.documents.as_bytes()),
            (tag::PATHS, self.paths.as_bytes()),
        ];
        let sections = required.into_iter().chain(optional);
        self.file.reserve(sections.clone().map(|(_, content)| content.len()));
        sections.for_each(|(tag, content)| self.file.close_section(tag, content));
        self.file.finish(self.pdb_id)
    }
}

impl MethodWriter<'_> {
    /// Adds a visible sequence point.
    #[inline(always)]
    pub fn add_point(&mut self, il_offset: u32, document: DocumentIndex, span: Span) {
        let (base_document, base_line) = match self.base {
            Some(base) => base,
            None => self.choose_base(document, span.line),
        };
        let packed = PackedSpan::pack(
            span.line.wrapping_sub(base_line),
            span.end_line.wrapping_sub(span.line),
            span.column,
            span.end_column,
        );
        match packed {
            Some(packed) if document == base_document && il_offset < SATURATED_OFFSET as u32 => {
                self.writer.push(il_offset as i16, packed)
            }
            _ => self.writer.add_wide_point(WidePoint::new(il_offset, document.0, span)),
        }
    }

    /// Makes lookups from this offset on miss, rather than answer with an earlier point's line.
    #[inline]
    pub fn add_damage(&mut self, il_offset: u32) {
        self.writer.add_wide_point(WidePoint::new(il_offset, NO_DOCUMENT, Span::default()));
    }

    /// A base that does not fit its field is clamped, and the method's points then go wide.
    #[inline(always)]
    fn choose_base(&mut self, document: DocumentIndex, line: u32) -> (DocumentIndex, u32) {
        let clamp = |value: u32| u16::try_from(value).unwrap_or(u16::MAX);
        let document = clamp(document.0);
        let page = clamp(line.saturating_sub(LINES_ABOVE_FIRST) / LINES_PER_PAGE);
        if let Some(record) = self.writer.methods.last_mut() {
            (record.document, record.line_page) = (document.into(), page.into());
        }
        *self.base.insert((DocumentIndex(document.into()), u32::from(page) * LINES_PER_PAGE))
    }
}

impl Cache<'_> {
    /// This cache with the sections that only `other` has, or `None` if that adds nothing.
    ///
    /// Two conversions of one PDB differ in what was available, such as names and sources.
    /// Their union loses neither. Caches of different PDBs are never merged.
    pub fn merged_with(&self, other: &Cache<'_>) -> Result<Option<Vec<u8>>, TooLarge> {
        let own: std::collections::HashSet<Tag> = self.sections().map(|(tag, _)| tag).collect();
        let added: Vec<_> = other.sections().filter(|(tag, _)| !own.contains(tag)).collect();
        if added.is_empty() || self.pdb_id() != other.pdb_id() {
            return Ok(None);
        }
        assemble(self.pdb_id(), &self.sections().chain(added).collect::<Vec<_>>()).map(Some)
    }
}

/// Adds the call sites, which `ilsym-infer` encodes and decodes.
pub fn set_call_sites(writer: &mut Writer, section: Vec<u8>) {
    writer.set_section(tag::CALL_SITES, section);
}

//! The part of a conversion that every cache needs: documents and sequence points.

use ilsym_cache::{DocumentIndex, Language, Span};
use ilsym_pdb::{DocumentRow, LimitExceeded, MethodRow, PortablePdb, Repairs};
use ilsym_winpdb::WindowsPdb;

use crate::pdb::{Document, Pdb};
use crate::{Converter, Error, Warning};

pub(crate) fn document_index(row: DocumentRow) -> DocumentIndex {
    DocumentIndex(row.0 - 1)
}

/// The language of a PDB's document, as a cache records it.
pub fn language_of(document: &ilsym_pdb::Document<'_>) -> Language {
    Document::Portable(*document).language()
}

#[inline(always)]
fn cached_span(span: ilsym_pdb::Span) -> Span {
    Span {
        line: span.start_line,
        column: span.start_column,
        end_line: span.end_line,
        end_column: span.end_column,
    }
}

impl Converter<'_> {
    pub(crate) fn add_documents(&mut self) -> Result<(), Error> {
        match self.pdb {
            // A loop of its own, in which no step asks for the kind.
            Pdb::Portable(pdb) => self.add_each(
                pdb.documents().map(|document| (document.row(), Document::Portable(document))),
            ),
            Pdb::Windows(_) => self.add_each(self.pdb.documents()),
        }
    }

    fn add_each<'a: 'p, 'p>(
        &mut self,
        documents: impl Iterator<Item = (DocumentRow, Document<'a, 'p>)>,
    ) -> Result<(), Error> {
        let mut name = Vec::new();
        for (row, document) in documents {
            name.clear();
            let outcome = document.append_name(&mut name, self.limits);
            self.budget.spend(name.len() + document.name_overhead())?;
            match outcome {
                Ok(()) => {}
                Err(ilsym_pdb::Error::Limit(limit)) => return Err(limit.into()),
                Err(error) => {
                    name.clear();
                    self.warnings.push(Warning::DocumentNameLost(row, error));
                }
            }
            let language = document.language();
            if let Ok(name) = str::from_utf8(&name) {
                self.writer.add_document(name, language);
            } else {
                let name = String::from_utf8_lossy(&name);
                self.budget.spend(name.len())?;
                self.writer.add_document(&name, language);
                self.warnings.push(Warning::DocumentNameNotUtf8(row));
            }
        }
        Ok(())
    }

    /// Hidden points are dropped, which is how they inherit the previous location.
    pub(crate) fn add_methods(&mut self) -> Result<(), LimitExceeded> {
        match self.pdb {
            Pdb::Portable(pdb) => self.add_portable_methods(pdb),
            Pdb::Windows(pdb) => self.add_windows_methods(pdb),
        }
    }

    #[inline(never)]
    fn add_windows_methods(&mut self, pdb: &WindowsPdb<'_>) -> Result<(), LimitExceeded> {
        /// A point that does not fit the packed form takes about three times its record.
        const WORST_EXPANSION: usize = 4;
        self.budget.spend(pdb.line_bytes().saturating_mul(WORST_EXPANSION))?;
        let mut decoder = pdb.point_decoder();
        for row in (1..=pdb.method_count()).map(MethodRow) {
            let mut method = self.writer.add_method();
            let points = decoder.points_of(row).unwrap_or_else(|damage| {
                method.add_damage(damage.il_offset);
                self.warnings.push(Warning::DamagedMethod(row, damage));
                &[]
            });
            for at_one_offset in points.chunk_by(|a, b| a.il_offset == b.il_offset) {
                let last_visible =
                    at_one_offset.iter().rev().find_map(|point| Some((point, point.span?)));
                if let Some((point, span)) = last_visible {
                    let document = document_index(point.document);
                    method.add_point(point.il_offset, document, cached_span(span));
                }
            }
        }
        Ok(())
    }

    /// The hot loop.
    #[inline(never)]
    fn add_portable_methods(&mut self, pdb: &PortablePdb<'_>) -> Result<(), LimitExceeded> {
        let mut paid_for = 0;
        for (row, mut points) in pdb.methods() {
            // A packed point is about the size of its record. A wide one is paid for afterwards.
            let wide_bytes = self.writer.wide_bytes();
            self.budget.spend(points.encoded_len() + wide_bytes - paid_for)?;
            paid_for = wide_bytes;
            let mut method = self.writer.add_method();
            let outcome = points.for_each_visible(
                #[inline(always)]
                |il_offset, document, span| {
                    method.add_point(il_offset, document_index(document), cached_span(span));
                },
            );
            if let Err(damage) = outcome {
                method.add_damage(damage.il_offset);
                self.warnings.push(Warning::DamagedMethod(row, damage));
            }
            if points.repairs() != Repairs::default() {
                self.report_repairs(row, points.repairs());
            }
        }
        Ok(())
    }

    #[cold]
    fn report_repairs(&mut self, method: MethodRow, repairs: Repairs) {
        if repairs.column_dropped {
            self.warnings.push(Warning::ColumnDropped(method));
        }
        if repairs.cecil_delta {
            self.warnings.push(Warning::CecilDeltaRepaired(method));
        }
    }
}

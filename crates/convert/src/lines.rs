//! The part of a conversion that every cache needs: documents and sequence points.

use ilsym_cache::{DocumentIndex, Language, Span};
use ilsym_pdb::{Document, DocumentRow, Guid, LimitExceeded, MethodRow, Repairs};

use crate::{Converter, Error, Warning};

pub(crate) fn document_index(row: DocumentRow) -> DocumentIndex {
    DocumentIndex(row.0 - 1)
}

/// The language of a PDB's document, as a cache records it.
pub fn language_of(document: &Document<'_>) -> Language {
    match document.language() {
        Ok(Guid::CSHARP) => Language::CSharp,
        Ok(Guid::VISUAL_BASIC) => Language::VisualBasic,
        Ok(Guid::FSHARP) => Language::FSharp,
        _ => Language::Unknown,
    }
}

impl Converter<'_> {
    pub(crate) fn add_documents(&mut self) -> Result<(), Error> {
        let mut name = Vec::new();
        for document in self.pdb.documents() {
            name.clear();
            let outcome = document.append_name(&mut name, self.limits);
            self.budget.spend(name.len() + document.encoded_name_len())?;
            match outcome {
                Ok(()) => {}
                Err(ilsym_pdb::Error::Limit(limit)) => return Err(limit.into()),
                Err(error) => {
                    name.clear();
                    self.warnings.push(Warning::DocumentNameLost(document.row(), error));
                }
            }
            let language = language_of(&document);
            if let Ok(name) = str::from_utf8(&name) {
                self.writer.add_document(name, language);
            } else {
                let name = String::from_utf8_lossy(&name);
                self.budget.spend(name.len())?;
                self.writer.add_document(&name, language);
                self.warnings.push(Warning::DocumentNameNotUtf8(document.row()));
            }
        }
        Ok(())
    }

    /// The hot loop. Hidden points are dropped, which is how they inherit the previous location.
    #[inline(never)]
    pub(crate) fn add_methods(&mut self) -> Result<(), LimitExceeded> {
        let mut paid_for = 0;
        for (row, mut points) in self.pdb.methods() {
            // A packed point is about the size of its record. A wide one is paid for afterwards.
            let wide_bytes = self.writer.wide_bytes();
            self.budget.spend(
                points.encoded_len() + wide_bytes - std::mem::replace(&mut paid_for, wide_bytes),
            )?;
            let mut method = self.writer.add_method();
            let outcome = points.for_each_visible(
                #[inline(always)]
                |il_offset, document, span| {
                    let span = Span {
                        line: span.start_line,
                        column: span.start_column,
                        end_line: span.end_line,
                        end_column: span.end_column,
                    };
                    method.add_point(il_offset, document_index(document), span);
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

//! What a conversion says about a PDB that it could use only in part.
//!
//! Damage to a Portable PDB loses only what it touches:
//!
//! | Fault | What is lost |
//! | --- | --- |
//! | A bad sequence point: cut short, a missing document, two points at one offset, a line of 0xFEEFEE or more | That method, from that point on. If the point's offset is unreadable too, from just after the last good one. |
//! | A column outside 0 to 65,535 | That column, which reads as 0 |
//! | The invalid delta of Mono.Cecil before 0.11.6 | Nothing: it is repaired. |
//! | A document name that is not UTF-8 | The invalid bytes |
//! | A bad Source Link record, state machine or method signature | The links, that pair, or that name |
//! | Wrong index widths in the later tables | State machines, links and sources, but no lines |
//! | Not one row for each method, as F# wrote in 2017 and 2018 | Nothing, but there is a warning, since lines may belong to other methods |
//! | Bad scopes, constants or imports | Nothing: conversion does not read them. |

use std::mem::discriminant;

use ilsym_pdb::{Damage, DocumentRow, Error, MethodRow, Token, printable};

/// A fault in the input that cost something, but not the whole cache.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Warning {
    /// A method has no lines from some offset on.
    #[error("method {}: {}", .0.token(), .1)]
    DamagedMethod(MethodRow, Damage),
    /// A method has a column that the format does not allow. Its lines are unaffected.
    #[error("method {}: a column is outside 0 to 65535, so it is reported as 0", .0.token())]
    ColumnDropped(MethodRow),
    /// A method had the invalid delta of an old Mono.Cecil, which was recovered exactly.
    #[error("method {}: repaired an invalid delta of the kind that Mono.Cecil before 0.11.6 writes", .0.token())]
    CecilDeltaRepaired(MethodRow),
    /// A document's name is kept with U+FFFD for its invalid bytes.
    #[error("document {0}: its name is not valid UTF-8, so the invalid bytes are replaced")]
    DocumentNameNotUtf8(DocumentRow),
    /// A document's name is lost. Its lines are kept, under an empty name.
    #[error("document {0}: its name is left empty: {1}")]
    DocumentNameLost(DocumentRow, Error),
    /// A document's embedded source is lost.
    #[error("document {0}: its embedded source is dropped: {1}")]
    SourceLost(DocumentRow, Error),
    /// The cache has no source URLs.
    #[error("source URLs are dropped: {0}")]
    SourceLinkLost(Error),
    /// The PDB does not have one row for each method, so its rows may be shifted.
    #[error(
        "LINES MAY BELONG TO OTHER METHODS: the PDB has {pdb} method rows but its assembly has \
         {assembly}; F# compilers of 2017 and 2018 wrote such files, so rebuild with a newer one; \
         so does PersistedAssemblyBuilder, whose rows shift after an abstract method, so give each \
         method a body"
    )]
    MethodCountMismatch {
        /// The rows of MethodDebugInformation.
        pdb: u32,
        /// The rows of MethodDef.
        assembly: u32,
    },
    /// A state machine's row is out of range or repeats a method.
    #[error("method {}: its state machine record is invalid and is dropped", .0.token())]
    StateMachineLost(MethodRow),
    /// The tables after the sequence points overran their stream.
    #[error(
        "the tables after the sequence points do not fit their stream, so state machines, Source \
         Link and sources are dropped"
    )]
    TablesLost,
    /// The assembly's record of one method is unreadable.
    #[error("method {}: its name is dropped: {}", .0.token(), .1)]
    MethodNameLost(MethodRow, Error),
    /// The assembly's types are unreadable.
    #[error("method names are dropped: {0}")]
    NamesLost(Error),
    /// A Windows PDB's module of this name, which is usually a class's, is unreadable.
    #[error("the methods of {} have no lines: {}", printable(.0), .1)]
    ModuleLost(Box<str>, Error),
    /// A Windows PDB's list of modules breaks off.
    #[error("some methods have no lines: {0}")]
    ModulesLost(Error),
    /// A Windows PDB has a procedure whose token stands for no method.
    #[error("the PDB has lines for {0}, which is no method of its assembly")]
    NoSuchMethod(Token),
    /// A method's IL is unreadable, so any of its lines will be offered for its frames.
    #[error("method {}: its call sites are dropped: {}", .0.token(), .1)]
    MethodCodeLost(MethodRow, Error),
    /// The assembly's IL is unreadable.
    #[error("call sites are dropped: {0}")]
    CallSitesLost(Error),
}

/// The warnings of one conversion: the first few of each kind, and a count of the rest.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Warnings {
    listed: Vec<Warning>,
    unlisted: usize,
}

impl Warnings {
    /// So that a flood of one kind can neither hide another kind nor fill memory.
    const LISTED_PER_KIND: usize = 5;

    #[cold]
    pub(crate) fn push(&mut self, warning: Warning) {
        let alike =
            self.listed.iter().filter(|listed| discriminant(*listed) == discriminant(&warning));
        if alike.count() < Self::LISTED_PER_KIND {
            self.listed.push(warning);
        } else {
            self.unlisted += 1;
        }
    }

    /// Whether the input was sound.
    pub fn is_empty(&self) -> bool {
        self.listed.is_empty()
    }

    /// How many warnings there were, listed or not.
    pub fn len(&self) -> usize {
        self.listed.len() + self.unlisted
    }

    /// The first five warnings of each kind.
    pub fn listed(&self) -> &[Warning] {
        &self.listed
    }

    /// One line for each listed warning, and one that counts the rest.
    pub fn messages(&self) -> impl Iterator<Item = String> {
        let rest = (self.unlisted > 0)
            .then(|| format!("and {} more warnings of these kinds", self.unlisted));
        self.listed.iter().map(Warning::to_string).chain(rest)
    }
}

//! Telling the assemblies that a build ships without a PDB for good reason.

use super::Assembly;
use crate::metadata::schema::{CUSTOM_ATTRIBUTE_TYPE, HAS_CUSTOM_ATTRIBUTE, MEMBER_REF_PARENT};
use crate::metadata::{Metadata, TableId};
use crate::{HashAlgorithm, Token};

/// The tokens of the public keys with which .NET's own libraries are signed.
const FRAMEWORK_KEYS: [u64; 6] = [
    0x7cec_85d7_bea7_798e,
    0xb77a_5c56_1934_e089,
    0xb03f_5f7f_11d5_0a3a,
    0xcc7b_13ff_cd2d_dd51,
    0xadb9_7938_29dd_ae60,
    0x84e0_4ff9_cfb7_9065,
];

/// Microsoft signs all kinds of products with this one, so the name must tell too.
const SHARED_KEY: u64 = 0x31bf_3856_ad36_4e35;
const FRAMEWORK_NAMES: [&str; 7] = [
    "System.",
    "Windows",
    "Presentation",
    "UIAutomation",
    "Accessibility",
    "ReachFramework",
    "DirectWrite",
];

/// The bytes of the blob heap from the assembly's public key on.
pub(super) fn public_key_onwards<'a>(metadata: &Metadata<'a>) -> Option<&'a [u8]> {
    metadata.blobs.as_bytes().get(public_key_index(metadata)? as usize..)
}

fn public_key_index(metadata: &Metadata<'_>) -> Option<u32> {
    let [.., index] = metadata.tables.row::<7>(TableId::Assembly, 1).ok()?;
    Some(index)
}

/// Whether an assembly has a public key.
pub fn has_strong_name(assembly: &Assembly<'_>) -> bool {
    let key = public_key_index(&assembly.metadata);
    key.and_then(|index| assembly.metadata.blobs.try_get(index)).is_some_and(|key| !key.is_empty())
}

/// Whether an assembly is one of .NET's own libraries, by the key that it is signed with.
pub fn is_framework(assembly: &Assembly<'_>) -> bool {
    let key = public_key_index(&assembly.metadata)
        .and_then(|index| assembly.metadata.blobs.try_get(index));
    let digest = HashAlgorithm::Sha1.digest(key);
    let token = digest.last_chunk().map_or(0, |&end| u64::from_le_bytes(end));
    FRAMEWORK_KEYS.contains(&token)
        || token == SHARED_KEY
            && FRAMEWORK_NAMES.iter().any(|name| assembly.module_name.starts_with(name))
}

/// Whether an assembly is marked as only for compiling against, so that it never runs.
pub fn is_reference(assembly: &Assembly<'_>) -> bool {
    let tables = &assembly.metadata.tables;
    let assembly_row = HAS_CUSTOM_ATTRIBUTE.encode(Token::new(TableId::Assembly as u8, 1));
    let in_table = |token: Option<Token>, table: TableId| {
        token.filter(|token| token.table() == table as u8).map(Token::row)
    };
    let is_mark = |constructor: u32| {
        let member = in_table(CUSTOM_ATTRIBUTE_TYPE.decode(constructor), TableId::MemberRef)?;
        let [parent] = tables.row(TableId::MemberRef, member).ok()?;
        let class = in_table(MEMBER_REF_PARENT.decode(parent), TableId::TypeRef)?;
        let [_scope, name] = tables.row(TableId::TypeRef, class).ok()?;
        let name = assembly.metadata.strings.as_bytes().get(name as usize..)?;
        Some(name.starts_with(b"ReferenceAssemblyAttribute\0"))
    };
    let mut attributes = tables.rows(TableId::CustomAttribute);
    attributes.any(|(_, [parent, constructor])| {
        Some(parent) == assembly_row && is_mark(constructor) == Some(true)
    })
}

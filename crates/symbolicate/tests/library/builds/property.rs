//! Whatever was built, stored and given: a frame whose build is identified gets its true line or none.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use ilsym_store::PruneOptions;
use ilsym_symbolicate::StreamOptions;
use ilsym_testkit::{FrameForm, Rewrite, Version};
use proptest::prelude::*;
use proptest::sample::select;

use super::Site;

const PUBLISHES: usize = 3;
const NAMES: [&str; 3] = ["a", "b", "c"];
const FORMS: [FrameForm; 8] = [
    FrameForm::DotNet,
    FrameForm::Mono,
    FrameForm::Unity,
    FrameForm::Android,
    FrameForm::ProductionStackTrace,
    FrameForm::ErrorReport,
    FrameForm::CrashReport,
    FrameForm::WithoutOffset,
];

/// A package, a library and an app that were shipped together.
type Publish = [Version; 3];

fn publish() -> impl Strategy<Value = Publish> {
    let rewrite = select(&[Rewrite::None, Rewrite::None, Rewrite::Woven, Rewrite::Trimmed][..]);
    let has_id = prop::bool::weighted(0.7);
    ([1..=2_u32, 1..=2, 1..=3], has_id, rewrite).prop_map(|(numbers, has_id, rewrite)| {
        let version = |name, number, has_id| Version { name, number, has_id, rewrite };
        [
            version("Kit", numbers[0], false),
            version("Library", numbers[1], has_id),
            version("App", numbers[2], has_id),
        ]
    })
}

#[derive(Debug, Clone, Copy)]
enum Step {
    /// Converts a publish, perhaps without one module's PDB.
    Convert {
        publish: usize,
        release: Option<&'static str>,
        lacks_pdb: Option<usize>,
    },
    Remove(&'static str),
    Prune,
}

fn step() -> impl Strategy<Value = Step> {
    let release = prop::option::weighted(0.8, select(&NAMES[..]));
    let convert = (0..PUBLISHES, release, prop::option::weighted(0.2, 0..3_usize));
    prop_oneof![
        8 => convert.prop_map(|(publish, release, lacks_pdb)| Step::Convert { publish, release, lacks_pdb }),
        1 => select(&NAMES[..]).prop_map(Step::Remove),
        1 => Just(Step::Prune),
    ]
}

/// What the steps have put into the store, as kept apart from ilsym.
#[derive(Debug, Default)]
struct Model {
    releases: BTreeMap<&'static str, BTreeSet<usize>>,
    /// The publishes that were converted, and not pruned since.
    converted: BTreeSet<usize>,
    /// Those of them that came with all their PDBs.
    whole: BTreeSet<usize>,
    /// Whether a release was ever recorded without a PDB.
    has_partial_release: bool,
}

impl Model {
    fn released(&self) -> BTreeSet<usize> {
        self.releases.values().flatten().copied().collect()
    }

    fn take(&mut self, step: Step, site: &Site, publishes: &[Publish]) {
        match step {
            Step::Convert { publish, release, lacks_pdb } => {
                let folder = format!("{publish}-{lacks_pdb:?}");
                for (index, build) in publishes[publish].into_iter().enumerate() {
                    build.write_assembly(&site.0, &folder);
                    if lacks_pdb != Some(index) {
                        build.write_pdb(&site.0, &folder);
                    }
                }
                site.convert(&folder, release);
                self.converted.insert(publish);
                self.whole.extend(lacks_pdb.is_none().then_some(publish));
                self.has_partial_release |= release.is_some() && lacks_pdb.is_some();
                release.inspect(|name| _ = self.releases.entry(name).or_default().insert(publish));
            }
            Step::Remove(name) => {
                let was_there = site.store().remove_release(name).unwrap();
                assert_eq!(was_there, self.releases.remove(name).is_some());
            }
            Step::Prune if self.converted.is_empty() => {}
            Step::Prune => {
                let pruned = site.store().prune(&PruneOptions::older_than(Duration::ZERO), |_| ());
                assert!(pruned.unwrap().failed.is_empty());
                self.converted = self.released();
                self.whole = &self.whole & &self.converted;
            }
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Flag {
    None,
    Any,
    Release(&'static str),
    Record(&'static str),
}

/// One log of one publish, and how it is symbolicated.
struct Question<'q> {
    model: &'q Model,
    publishes: &'q [Publish],
    on_disk: &'q BTreeSet<usize>,
    ran: usize,
    form: FrameForm,
    flag: Flag,
}

impl Question<'_> {
    fn named_release(&self) -> Option<&BTreeSet<usize>> {
        match self.flag {
            Flag::Release(name) | Flag::Record(name) => Some(&self.model.releases[name]),
            Flag::None | Flag::Any => None,
        }
    }

    fn shows_ids(&self) -> bool {
        self.form == FrameForm::DotNet && self.publishes[self.ran][2].has_id
    }

    /// Whether another of these publishes has a different build under the same build id.
    fn has_rival(&self, build: Version, among: &BTreeSet<usize>) -> bool {
        let mut builds = among.iter().flat_map(|&publish| self.publishes[publish]);
        builds.any(|other| other != build && other.after(build.rewrite) == build)
    }

    fn is_identified(&self, build: Version) -> bool {
        use FrameForm::*;
        let is_released = self.model.released().contains(&self.ran);
        let is_known = self.model.converted.contains(&self.ran) || self.on_disk.contains(&self.ran);
        let everywhere = BTreeSet::from_iter(0..PUBLISHES);
        match self.named_release() {
            _ if matches!(self.form, Mono | Unity | ProductionStackTrace | CrashReport) => true,
            Some(release) if release.contains(&self.ran) => true,
            // An id overrules a wrong release, unless that has a rewritten build of the same id.
            Some(release) => {
                let [.., app] = self.publishes[self.ran];
                let has_app = release.iter().any(|&other| self.publishes[other][2] == app);
                let is_ruled_out = !has_app && !self.has_rival(app, release);
                self.shows_ids()
                    && (is_ruled_out || build.has_id && !self.has_rival(build, release))
            }
            None if is_released && (self.shows_ids() || self.flag == Flag::Any) => true,
            // Only the name check protects a build that shares its id and is not known itself.
            None => {
                let is_alone = !self.has_rival(build, &everywhere);
                self.shows_ids() && build.has_id && (is_alone || is_known)
            }
        }
    }

    /// Whether nothing leaves room for doubt, so that the frame must get its line.
    fn must_resolve(&self, build: Version) -> bool {
        let is_alone = !self.has_rival(build, &BTreeSet::from_iter(0..PUBLISHES));
        // A frame that names no module is not looked for in builds that came without a PDB.
        let names_no_module = matches!(self.form, FrameForm::Android | FrameForm::WithoutOffset);
        self.model.whole.contains(&self.ran)
            && !(names_no_module && self.model.has_partial_release)
            && match self.named_release() {
                Some(release) => release.iter().eq([&self.ran]),
                None => self.shows_ids() && build.has_id && is_alone,
            }
    }

    fn ask(&self, site: &Site) {
        let mut options = StreamOptions::default();
        options.infer = self.form == FrameForm::WithoutOffset;
        let builds = self.publishes[self.ran];
        let frames: String = builds.iter().map(|build| build.frame_in("Run", self.form)).collect();
        let mut log = format!("System.Exception: failed\n{frames}");
        match self.flag {
            Flag::None => {}
            Flag::Any => options.any_release = true,
            Flag::Release(name) => options.release = Some(name.to_owned()),
            Flag::Record(name) => {
                options.release_from = Some("version".to_owned());
                log = serde_json::json!({"error": log, "version": name}).to_string();
            }
        }
        let folders =
            Vec::from_iter(self.on_disk.iter().map(|publish| format!("folder-{publish}")));
        let frames =
            site.frames(&Vec::from_iter(folders.iter().map(String::as_str)), &options, &log).0;
        assert_eq!(frames.len(), builds.len(), "{log}");
        for (frame, build) in frames.iter().zip(builds) {
            let is_fine = match frame.line {
                Some(line) => line == build.line() || !self.is_identified(build),
                None => !self.must_resolve(build),
            };
            assert!(is_fine, "publish {} with {:?}: {frame:#?}", self.ran, self.flag);
        }
    }
}

proptest! {
    #![proptest_config(ilsym_testkit::seeded(40))]

    #[test]
    fn an_identified_frame_gets_its_true_line_or_none(
        publishes in prop::collection::vec(publish(), PUBLISHES),
        steps in prop::collection::vec(step(), 1..7),
        on_disk in prop::collection::btree_set(0..PUBLISHES, 0..3),
    ) {
        let (site, mut model) = (Site::new(), Model::default());
        on_disk.iter().for_each(|&at| site.write(&format!("folder-{at}"), &publishes[at]));
        steps.into_iter().for_each(|step| model.take(step, &site, &publishes));
        if !model.converted.is_empty() {
            prop_assert!(site.store().check(|_| ()).unwrap().faults.is_empty());
        }
        let mut flags = vec![Flag::None];
        flags.extend((!model.releases.is_empty()).then_some(Flag::Any));
        flags.extend(model.releases.keys().flat_map(|name| [Flag::Release(name), Flag::Record(name)]));
        let (model, publishes, on_disk) = (&model, &publishes[..], &on_disk);
        for ran in 0..PUBLISHES {
            for (&flag, form) in flags.iter().flat_map(|flag| FORMS.map(|form| (flag, form))) {
                Question { model, publishes, on_disk, ran, form, flag }.ask(&site);
            }
        }
    }
}

//! Telling apart the overloads that a frame may be in, by what they call and by what calls them.

use ilsym_pdb::MethodRow;

use super::call::CallRater;
use super::stack::Stack;
use super::target::Module;
use super::walk::{Context, Likelihood, rate_sites};

impl<M: Module> Stack<M> {
    /// Drops the overloads that fit neither neighbour. Call this after the last [`Self::push`].
    ///
    /// Neighbours may be overloads too, so each result is used for the next frame: first outwards, and
    /// then inwards.
    pub fn narrow_overloads(&mut self) {
        for index in 0..self.len() {
            self.keep_bodies(index, |stack, module, body| {
                stack.locate(index, module, body).is_some_and(|located| located.reaches_cause)
            });
        }
        for index in (0..self.len()).rev() {
            self.keep_bodies(index, |stack, _, body| stack.is_reached_by_caller(index, body));
        }
    }

    /// If no overload fits, all are kept, because the call may be one that the code does not show.
    fn keep_bodies(&mut self, index: usize, fits: impl Fn(&Self, &M, MethodRow) -> bool) {
        let frame = self.frame(index);
        if frame.bodies.len() < 2 {
            return;
        }
        let fitting = frame.bodies.iter().filter(|(module, body)| fits(self, module, *body));
        let fitting: Vec<MethodRow> = fitting.map(|(_, body)| *body).collect();
        if !fitting.is_empty() {
            self.replace(index, frame.with_only(&fitting));
        }
    }

    /// Whether the frame below has a call that can reach this overload.
    fn is_reached_by_caller(&self, index: usize, body: MethodRow) -> bool {
        let Some((caller, transition)) = self.caller_of(index) else { return false };
        let frame = self.frame(index).with_only(&[body]);
        let rater = CallRater::new(&frame, transition, self.is_thrown());
        caller.bodies.iter().any(|(module, row)| {
            let summary = module.code().and_then(|code| code.summary(*row));
            summary.is_none_or(|summary| {
                let rated =
                    rate_sites(&rater, &Context::of_frame(module, *row), &summary, &self.message);
                rated.iter().any(|site| site.rating.likelihood >= Likelihood::Indirect)
            })
        })
    }
}

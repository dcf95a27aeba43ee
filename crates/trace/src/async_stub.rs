//! Telling an async method's body from its stub, which a stack prints with the same name and token.

use std::cell::OnceCell;

use memchr::memmem::find;

use crate::builder_start::{BUILDER_START, MAX_NEIGHBOUR_DISTANCE, without_line_breaks};
use crate::frame::{Frame, MethodRef, ModuleRef};
use crate::text::{contains, contains_any};
use crate::trace::{Trace, name_of};

/// Until an async method first awaits, a stack shows it twice with the same name and token: once
/// for its body and once for its stub. This says which of the two a frame is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum AsyncRole {
    /// The offset is in the state machine's `MoveNext`.
    Body,
    /// The offset is in the generated stub that calls the builder's `Start`.
    Stub,
    /// The frame may be either. Some log viewers reverse a stack, and `Start` may be inlined.
    Unknown,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Order {
    /// The order in which the runtime prints a stack.
    InnermostFirst,
    OutermostFirst,
}

/// What a method's name shows. It is worked out once for all the frames of the method.
#[derive(Debug, Clone)]
pub(crate) struct NameFacts {
    is_runtime_method: bool,
    has_whole_name: bool,
    is_move_next: bool,
    /// The result of [`max_stub_offset`]. Few methods need it.
    max_stub_offset: OnceCell<usize>,
}

impl NameFacts {
    pub(crate) fn of(method: &MethodRef) -> Self {
        const NAMESPACES: [&str; 2] = ["System.Runtime.CompilerServices.", "System.Threading."];
        let is_core_library = |name: &str| name.contains("CoreLib") || name.starts_with("mscorlib");
        let name = method.printed.as_ref().map_or("", |printed| &printed.name);
        Self {
            is_runtime_method: matches!(&method.module, ModuleRef::Name(name, _) if is_core_library(name))
                || NAMESPACES.iter().any(|namespace| name.contains(namespace)),
            has_whole_name: method.has_whole_name(),
            is_move_next: name.ends_with(".MoveNext"),
            max_stub_offset: OnceCell::new(),
        }
    }
}

/// The largest IL offset that a stub can have. A stub only copies `this` and each parameter into the
/// state machine, and then calls `Start`.
fn max_stub_offset(method: &MethodRef) -> usize {
    const FIXED_BYTES: usize = 0x30;
    const BYTES_PER_PARAMETER: usize = 9;
    let count = method.printed.as_ref().map(|printed| printed.split_parameters().count());
    FIXED_BYTES + BYTES_PER_PARAMETER * count.unwrap_or(u8::MAX.into())
}

impl Trace<'_> {
    /// Whether the frame at `index`, which must name an async method, is its body or its stub.
    ///
    /// The stub calls the async builder's `Start`, which calls the body. So the answer depends on
    /// which side of the frame `Start` is.
    pub fn async_role(&self, index: usize) -> AsyncRole {
        if self.shows_state_machine_of(index) {
            return AsyncRole::Stub;
        }
        let index = self.first + index;
        let frame = &self.all_frames[index];
        let is_near =
            |other: &&Frame| other.position().abs_diff(frame.position()) <= MAX_NEIGHBOUR_DISTANCE;
        // Skip frames whose names were lost to line wrapping, since they may be the builder's.
        let is_app_frame = |other: &&Frame| {
            let facts = other.site.facts();
            !facts.is_runtime_method
                && (facts.has_whole_name || other.site.token == frame.site.token)
        };
        let earlier = self.all_frames[..index].iter().rev().take_while(is_near).find(is_app_frame);
        let later = self.all_frames[index + 1..].iter().take_while(is_near).find(is_app_frame);
        let from = frame.position().saturating_sub(MAX_NEIGHBOUR_DISTANCE);
        let from = earlier.map_or(from, |other| other.replaced.end);
        let to = self.text.len().min(frame.replaced.end + MAX_NEIGHBOUR_DISTANCE);
        let to = later.map_or(to, Frame::position);
        let starts = self.builder_starts();
        let start_is_before = starts.any_in(self.text, from..frame.position());
        let start_is_after = starts.any_in(self.text, frame.replaced.end..to);
        if !start_is_before && !start_is_after {
            return self.role_without_start(frame, earlier, later);
        }

        let role = |has_start_inside: bool, inner: Option<&Frame>| {
            let has_body = inner.is_some_and(|other| other.site == frame.site);
            // Without the body's frame, this frame may instead be the caller of an inlined stub.
            let is_stub = has_start_inside && (has_body || may_be_stub(frame));
            if is_stub { AsyncRole::Stub } else { AsyncRole::Body }
        };
        match self.order_around_start.get_or_init(|| self.find_order(None)) {
            Some(Order::InnermostFirst) => role(start_is_before, earlier),
            Some(Order::OutermostFirst) => role(start_is_after, later),
            None if !may_be_stub(frame) => AsyncRole::Body,
            None => AsyncRole::Unknown,
        }
    }

    /// Where a state machine is printed under its own name, the method's name can only be the stub's.
    fn shows_state_machine_of(&self, index: usize) -> bool {
        const MAX_DISTANCE: usize = 8;
        let is_its_machine = |other: &Frame| {
            let name = name_of(&self.frames[index]).split('[').next().unwrap_or_default();
            let method = name.rsplit('.').next().unwrap_or_default();
            let other = name_of(other);
            let follows_method = |(mark, _)| {
                other[..mark].strip_suffix(method).is_some_and(|rest: &str| rest.ends_with('<'))
            };
            other.match_indices(">d__").any(follows_method)
        };
        let is_move_next = |other: &Frame| other.site.facts().is_move_next;
        let mut near =
            self.frames[index.saturating_sub(MAX_DISTANCE)..].iter().take(2 * MAX_DISTANCE);
        *self.has_move_next.get_or_init(|| self.frames.iter().any(is_move_next))
            && near.any(|other| is_move_next(other) && is_its_machine(other))
    }

    /// .NET 10 can inline `Start`, which leaves the stub directly below its body. Recursion looks the
    /// same. A thrown trace never has a stub, because the body catches every exception.
    fn role_without_start(
        &self,
        frame: &Frame,
        earlier: Option<&Frame>,
        later: Option<&Frame>,
    ) -> AsyncRole {
        let is_same = |other: Option<&Frame>| other.is_some_and(|other| other.site == frame.site);
        if !is_same(earlier) && !is_same(later) || !may_be_stub(frame) || self.was_thrown() {
            return AsyncRole::Body;
        }
        let follows_body = match self.order.get_or_init(|| self.find_order(Some(frame))) {
            Some(Order::InnermostFirst) => is_same(earlier),
            Some(Order::OutermostFirst) => is_same(later),
            None => true,
        };
        if follows_body { AsyncRole::Unknown } else { AsyncRole::Body }
    }

    fn was_thrown(&self) -> bool {
        *self.was_thrown.get_or_init(|| {
            let text = self.near_text();
            !contains_any(text, &INNERMOST) && (self.has_heading() || contains(text, "--- End of "))
        })
    }

    /// The trace's text, with the frames without offsets that may come directly before it.
    fn near_text(&self) -> &[u8] {
        const MAX_NAME_BYTES: usize = 300;
        let first = &self.frames[0];
        // The previous trace may have been in an earlier batch. It then ended before the lookback limit.
        let previous_end = if self.first == 0 {
            first.lookback_limit.min(first.position())
        } else {
            self.previous_trace_end()
        };
        let start = first.position().saturating_sub(MAX_NAME_BYTES);
        let end = self.frames[self.frames.len() - 1].replaced.end;
        &self.text[start.max(previous_end)..end]
    }

    /// Infers the order from methods that only appear at one end of a stack, such as `Main`. They are
    /// compared with an async builder's frame or, if there is none, with `frame` if that is given.
    fn find_order(&self, frame: Option<&Frame>) -> Option<Order> {
        const OUTERMOST: [&str; 6] = [
            ".Main(",
            ".Main (",
            ".<Main>",
            "ThreadPoolWorkQueue.Dispatch",
            "WorkerThreadStart",
            "StartCallback",
        ];
        let whole = self.near_text();
        let text = without_line_breaks(whole);
        let end = self.frames[self.frames.len() - 1].replaced.end;
        let (before, after) = match find(&text, BUILDER_START) {
            Some(builder) => text.split_at(builder),
            None => whole.split_at(whole.len() - (end - frame?.replaced.end)),
        };
        // An async `Main` appears on both sides of its own builder, so it says nothing about the order.
        let votes =
            |marks| i32::from(contains_any(before, marks)) - i32::from(contains_any(after, marks));
        match (votes(&INNERMOST) - votes(&OUTERMOST)).signum() {
            1 => Some(Order::InnermostFirst),
            -1 => Some(Order::OutermostFirst),
            _ => None,
        }
    }
}

/// The methods that take a live stack, and so are its innermost frame.
const INNERMOST: [&str; 3] =
    ["Environment.get_StackTrace", "StackTrace..ctor", "Environment.FailFast"];

/// Whether the frame's offset is small enough to be in an async stub.
fn may_be_stub(frame: &Frame) -> bool {
    let max_offset =
        frame.site.facts().max_stub_offset.get_or_init(|| max_stub_offset(&frame.site));
    frame.il_offset as usize <= *max_offset
}

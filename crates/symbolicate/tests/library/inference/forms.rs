//! The shapes of an answer, the forms of a frame, and what counts as lying above one.
//!
//! In `src/Infer.cs`, `Check` is on lines 74 to 78 and throws on 76. `Direct` is on 81 to 85 and
//! calls it on 83. `Twice` calls it on 89 and 91.

use ilsym_symbolicate::Output;
use ilsym_testkit::fixture;

use super::infer;

const HEADING: &str = "System.InvalidOperationException: out of stock";

/// In `marked`, `{before|after}` is a place that changes, and `~` stands for the path.
#[track_caller]
fn assert_inferred(marked: &str) {
    let [log, expected] = [0, 1].map(|side| {
        let mut parts = marked.split(['{', '}']);
        let mut text = String::new();
        while let Some(same) = parts.next() {
            text += same;
            text += parts.next().map_or("", |both| both.split('|').nth(side).unwrap());
        }
        text.replace('~', "/src/Infer.cs:").replace('?', " (inferred)")
    });
    assert_eq!(infer(&fixture("infer-debug"), Output::Same, &log).text, expected);
}

#[test]
fn an_answer_is_a_line_the_candidates_or_a_range() {
    assert_inferred(
        "System.InvalidOperationException: out of stock\r
   at Infer.Cases.Check(Int32 count){| in ~line 76?}\r
   at Infer.Cases.Twice(){| in ~lines 89, 91?}\r
   at Infer.Cases.Direct(){| in ~lines 81-85?}\r
",
    );
}

#[test]
fn every_form_without_a_usable_offset_is_served() {
    const ZEROS: &str = "<00000000000000000000000000000000>:0";
    let forms = [
        "   bei @(#){| in ~line N?}".to_owned(),
        "   at @(#){ in :line 0| in ~line N?}".to_owned(),
        "   @(#) +57{| in ~line N?}".to_owned(),
        "   at @(#) + 0x1c{| in ~line N?}".to_owned(),
        "  at @ (#) [0x00000] in {<filename unknown>:0|~line N?} ".to_owned(),
        format!("  at @ (#) [0x00000] in {{{ZEROS}|~line N?}}"),
        "  at @ (#) <0x41d4e0 + 0x0002b> in {<filename unknown>:0|~line N?}".to_owned(),
        format!("@ (#) (at {{{ZEROS}|~line N?}})"),
        "@ (#){| in ~line N?}".to_owned(),
        "\tat @({Unknown Source:0|~line N?})".to_owned(),
        "12:00:01 web[7]:    at @(#){| in ~line N?}".to_owned(),
        "\x1b[31m   at @(#){| in ~line N?}\x1b[0m".to_owned(),
    ];
    for form in forms {
        let frame = |name: &str, parameters: &str, line: &str| {
            form.replace("N?", &format!("{line}?")).replace('@', name).replace('#', parameters)
        };
        let check = frame("Infer.Cases.Check", "Int32 count", "76");
        assert_inferred(&format!(
            "{HEADING}\n{check}\n{}\n",
            frame("Infer.Cases.Direct", "", "83")
        ));
    }
}

#[test]
fn a_trace_on_one_line_is_served() {
    assert_inferred(&format!(
        "{HEADING} at Infer.Cases.Check(Int32 count){{| in ~line 76?}} at Infer.Cases.Direct(){{| in ~line 83?}}"
    ));
}

#[test]
fn a_frame_with_a_line_or_an_offset_explains_the_one_below() {
    for above in ["in C:\\other\\Infer.cs:line 7", "in Other.dll:token 0x6000001+0x5"] {
        assert_inferred(&format!(
            "{HEADING}\n   at Infer.Cases.Check(Int32 count) {above}\n   at Infer.Cases.Direct(){{| in ~line 83?}}\n"
        ));
    }
}

#[test]
fn frameworks_own_frames_around_an_await_are_seen_through() {
    assert_inferred(
        "System.InvalidOperationException: out of stock
   at Infer.Cases.Check(Int32 count){| in ~line 76?}
   at Infer.Cases.<Failing>d__34.MoveNext(){| in ~line 310?}
--- End of stack trace from previous location where exception was thrown ---
   at System.Runtime.CompilerServices.TaskAwaiter.ThrowForNonSuccess(Task task)
   at System.Runtime.CompilerServices.TaskAwaiter.HandleNonSuccessAndDebuggerNotification(Task task)
   at Infer.Cases.<Awaiting>d__35.MoveNext(){| in ~line 317?}
",
    );
}

#[test]
fn a_jit_helper_below_the_heading_is_seen_through() {
    assert_inferred(
        "System.InvalidOperationException: out of stock
   at System.Runtime.CompilerServices.CastHelpers.Unbox(Void* toTypeHnd, Object obj)
   at Infer.Cases.Check(Int32 count){| in ~line 76?}
",
    );
}

#[test]
fn what_is_not_understood_above_a_frame_widens_it() {
    let between = [
        "   at lambda_method1(Closure, Object)",
        "   ... 3 more",
        "   at Infer.Cases.Che",
        "--- 12 frames hidden",
        "  at (wrapper dynamic-method) Infer.Cases.Check(int)",
    ];
    for line in between {
        assert_inferred(&format!(
            "{HEADING}\n   at Infer.Cases.Check(Int32 count){{| in ~line 76?}}\n{line}\n   at Infer.Cases.Direct(){{| in ~lines 81-85?}}\n"
        ));
        assert_inferred(&format!(
            "{HEADING}\n{line}\n   at Infer.Cases.Check(Int32 count){{| in ~lines 74-78?}}\n"
        ));
    }
}

#[test]
fn a_message_is_no_frame_and_may_name_other_exceptions() {
    assert_inferred(
        "System.InvalidOperationException: failed at Infer.Cases.Work()
   at Infer.Cases.Check(Int32 count){| in ~line 76?}

System.InvalidOperationException: the cause was
System.ArgumentOutOfRangeException: count
   at Infer.Cases.Check(Int32 count){| in ~lines 75, 76?}

System.OutOfMemoryException: anywhere
   at Infer.Cases.Check(Int32 count){| in ~lines 74-78?}
",
    );
}

#[test]
fn a_trace_that_is_upside_down_is_read_from_below() {
    assert_inferred(
        "   at Infer.Cases.Direct(){| in ~line 83?}\n   at Infer.Cases.Check(Int32 count){| in ~lines 74-78?}\n",
    );
}

#[test]
fn the_tail_of_a_wrapped_line_still_names_the_call() {
    assert_inferred(
        "System.InvalidOperationException: out of stock
   at Infer.Cases.Check(Int32 count){| in ~line 76?}
   at Infer.Ca
ses.Put(List`1 items)
   at Infer.Cases.Overloads(){| in ~line 347?}
",
    );
}

#[test]
fn a_stack_that_was_never_thrown_leads_to_the_call_of_an_async_method_not_its_await() {
    assert_inferred(
        "   at System.Environment.get_StackTrace()
   at System.Runtime.CompilerServices.AsyncMethodBuilderCore.Start[TStateMachine](TStateMachine& stateMachine)
   at Infer.Cases.Awaiting()
   at Infer.Cases.AwaitingLater(){| in ~line 323?}
",
    );
}

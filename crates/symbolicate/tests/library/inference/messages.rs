//! What an exception's message may narrow, and what it must not.

use ilsym_symbolicate::Output;
use ilsym_testkit::fixture;

use super::infer;

/// The candidates of one frame of the shop, below a heading.
fn candidates(heading: &str, frame: &str) -> serde_json::Value {
    let log = format!("{heading}\n   at Shop.Core.{frame}\n");
    infer(&fixture("inference/shop/build"), Output::FrameList, &log).json()["candidates"].clone()
}

#[test]
fn a_message_chooses_a_throw_only_if_it_has_that_throws_words() {
    // Line 90 throws "Only a draft can be changed.", and 92 $"Order {Key} has too many lines."
    let cases: [(&str, &[u32]); 7] = [
        ("Only a draft can be changed.", &[90]),
        ("Order 50 has too many lines.", &[92]),
        ("Order 50\n   has too many   lines", &[92]),
        ("Order 50 is lost.", &[90, 92]),
        ("Nur ein Entwurf kann geändert werden.", &[90, 92]),
        ("Only a draft can be changed. Order 50 has too many lines.", &[90, 92]),
        ("", &[90, 92]),
    ];
    for (message, lines) in cases {
        let heading = format!("System.InvalidOperationException: {message}");
        assert_eq!(
            candidates(&heading, "Order.Add(OrderLine line)"),
            serde_json::json!(lines),
            "{message}"
        );
    }
}

#[test]
fn a_cast_is_chosen_by_its_target_and_only_in_english() {
    // Line 523 casts to `int`, and 524 to `string`.
    let cases: [(&str, &[u32]); 4] = [
        ("Unable to cast object of type 'System.String' to type 'System.Int32'.", &[523]),
        ("Unable to cast object of type 'System.Int32' to type 'System.String'.", &[524]),
        (
            "Das Objekt des Typs 'System.Int32' kann nicht in Typ 'Shop.Tier' umgewandelt werden.",
            &[523, 524],
        ),
        ("Specified cast is not valid.", &[523, 524]),
    ];
    for (message, lines) in cases {
        let heading = format!("System.InvalidCastException: {message}");
        assert_eq!(
            candidates(&heading, "Reports.Notes(Order order)"),
            serde_json::json!(lines),
            "{message}"
        );
    }
}

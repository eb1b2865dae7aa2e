//! The serde forms of the cells of `Arc`s, which are arc-swap's.

use urcu_core::{ArcCell, ArcCellOption};

#[test]
fn a_cell_is_written_as_its_value() {
    type Cells = (ArcCell<Vec<u8>>, ArcCellOption<u8>, ArcCellOption<u8>);
    let cells: Cells = serde_json::from_str("[[1],2,null]").unwrap();
    assert_eq!(
        (cells.1.load_full(), cells.2.load_full()),
        (Some(2.into()), None)
    );
    assert_eq!(serde_json::to_string(&cells).unwrap(), "[[1],2,null]");
}

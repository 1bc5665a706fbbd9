//! The 16-ary code tree, whose leaves are the byte values.
//!
//! Each node on the way to a byte costs the model one step. With two nibbles that would be two
//! steps for every byte. Here the most common bytes hang from the root, and for each of them sixteen
//! rare ones go down to the third level, as in a Huffman code. Digits then mostly take one step.

use std::cmp::Reverse;

use crate::error::{Fault, ensure};

/// A full 16-ary tree with 256 leaves has this many inner nodes.
pub(super) const NODES: u16 = 17;
pub(super) const ROOT: u16 = 0;
/// What [`Tree::branch`] returns for a byte that is not below the node.
pub(super) const NO_BRANCH: u16 = 16;
/// A tree must save this many steps in 100 bytes over two nibbles. The nibbles of binary data mean
/// something, and a tree that saves less makes it about 2% larger.
const MIN_SAVING: usize = 40;

/// The level of each byte's leaf, from 1 to 3.
pub(super) type Depths = [u8; 256];

#[derive(Clone, Copy)]
pub(super) enum Child {
    Byte(u8),
    Node(u16),
}

/// The tables have a row for each node, and more up to a power of two, which saves bounds checks.
pub(super) struct Tree {
    /// A byte, or 256 plus a node.
    children: [[u16; 16]; 32],
    branches: [[u8; 256]; 32],
}

impl Tree {
    /// On each level the leaves come first, in the order of their bytes, and then the inner nodes.
    pub(super) fn new(depths: &Depths) -> Result<Box<Self>, Fault> {
        let leaves = |depth| (0..256).filter(move |&byte| depths[usize::from(byte)] == depth);
        let common = leaves(1).count();
        ensure(leaves(3).count() == 16 * common, "the code tree is not full")?;
        let (first_deep, end) = (256 + NODES - common as u16, 256 + NODES);
        let order = (leaves(1).chain(257..first_deep))
            .chain(leaves(2).chain(first_deep..end))
            .chain(leaves(3));
        let mut tree =
            Box::new(Self { children: [[0; 16]; 32], branches: [[NO_BRANCH as u8; 256]; 32] });
        let mut parents = [(0, 0); 256 + NODES as usize];
        for (index, child) in order.enumerate() {
            tree.children[index / 16][index % 16] = child;
            parents[usize::from(child)] = (index / 16, index as u8 % 16);
        }
        for (byte, &depth) in depths.iter().enumerate() {
            let mut child = byte;
            for _ in 0..depth {
                let (node, branch) = parents[child];
                (tree.branches[node][byte], child) = (branch, 256 + node);
            }
        }
        Ok(tree)
    }

    /// The branch from `node` towards `byte`.
    #[inline(always)]
    pub(super) fn branch(&self, node: u16, byte: u8) -> u16 {
        self.branches[usize::from(node % 32)][usize::from(byte)].into()
    }

    #[inline(always)]
    pub(super) fn child(&self, node: u16, branch: usize) -> Child {
        match self.children[usize::from(node % 32)][branch % 16] {
            byte @ ..256 => Child::Byte(byte as u8),
            node => Child::Node(node - 256),
        }
    }
}

/// The depths with which bytes of these counts take the fewest steps.
pub(super) fn best_depths(counts: &[usize; 256]) -> Depths {
    let mut by_count: [usize; 256] = std::array::from_fn(|byte| byte);
    by_count.sort_by_key(|&byte| Reverse(counts[byte]));
    let total = |bytes: &[usize]| bytes.iter().map(|&byte| counts[byte]).sum::<usize>();
    let ends = |common: usize| [&by_count[..common], &by_count[256 - 16 * common..]];
    let saving = |common| total(ends(common)[0]).saturating_sub(total(ends(common)[1]));
    let best = (1..16).max_by_key(|&common| saving(common));
    let best = best.filter(|&common| 100 * saving(common) >= MIN_SAVING * total(&by_count));
    let mut depths = [2; 256];
    for (bytes, depth) in ends(best.unwrap_or(0)).into_iter().zip([1, 3]) {
        bytes.iter().for_each(|&byte| depths[byte] = depth);
    }
    depths
}

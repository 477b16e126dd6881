//! The rankings of one block, in the layouts that the kernels read.

use crate::{
    data::work,
    support::{Rows, TILE, Tasks},
};

/// One item's rank for each assessor of a tile.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct RankBytes(pub [u8; TILE]);

#[derive(Clone)]
pub struct Rankings {
    n: usize,
    rows: Vec<u16>,
    /// [tile, item]; empty where ranks do not fit in a byte.
    tiles: Vec<RankBytes>,
}

impl Rankings {
    pub fn new(n: usize, rows: Vec<u16>) -> Self {
        let n_tiles = if n <= 256 { (rows.len() / n).div_ceil(TILE) } else { 0 };
        let mut rankings = Self { n, rows, tiles: vec![RankBytes([0; TILE]); n_tiles * n] };
        rankings.retile();
        rankings
    }

    pub fn n_assessors(&self) -> usize {
        self.rows.len() / self.n
    }

    #[inline]
    pub fn row(&self, lane: usize) -> &[u16] {
        &self.rows[lane * self.n..][..self.n]
    }

    #[inline]
    pub fn rows(&self) -> std::slice::ChunksExact<'_, u16> {
        self.rows.chunks_exact(self.n)
    }

    #[inline]
    pub fn rows_from(&self, lane: usize) -> std::slice::ChunksExact<'_, u16> {
        self.rows[lane * self.n..].chunks_exact(self.n)
    }

    /// [assessor, item]. Edits reach the tiles only after `retile`.
    pub fn table_mut(&mut self) -> &mut [u16] {
        &mut self.rows
    }

    /// From a `lane` that begins a tile.
    #[inline]
    pub fn tiles_from(&self, lane: usize) -> Option<std::slice::ChunksExact<'_, RankBytes>> {
        (!self.tiles.is_empty()).then(|| self.tiles[lane / TILE * self.n..].chunks_exact(self.n))
    }

    pub fn retile(&mut self) {
        let Self { n, ref rows, ref mut tiles } = *self;
        let tasks = Tasks::new("tiles", TILE as f64 * work::transposition(n));
        tasks.for_parts(Rows(tiles, n), |first, Rows(tiles, _)| {
            for (tile, rows) in tiles.chunks_mut(n).zip(rows[first * TILE * n..].chunks(n * TILE)) {
                for (lane, row) in (0..TILE).zip(rows.chunks_exact(n)) {
                    for (item, &rank) in tile.iter_mut().zip(row) {
                        item.0[lane] = rank as u8;
                    }
                }
            }
        });
    }
}

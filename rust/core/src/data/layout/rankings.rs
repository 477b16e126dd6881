//! The rankings of one block, in the layouts that the kernels read.

use crate::support::TILE;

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

    /// Edits reach the kernels only after `retile`.
    pub fn rows_mut(&mut self) -> std::slice::ChunksExactMut<'_, u16> {
        self.rows.chunks_exact_mut(self.n)
    }

    #[inline]
    pub fn row_mut(&mut self, lane: usize) -> &mut [u16] {
        &mut self.rows[lane * self.n..][..self.n]
    }

    #[inline]
    pub fn tiles(&self) -> Option<std::slice::ChunksExact<'_, RankBytes>> {
        (!self.tiles.is_empty()).then(|| self.tiles.chunks_exact(self.n))
    }

    pub fn retile(&mut self) {
        for (tile, rows) in self.tiles.chunks_mut(self.n).zip(self.rows.chunks(self.n * TILE)) {
            for (lane, row) in (0..TILE).zip(rows.chunks_exact(self.n)) {
                for (item, &rank) in tile.iter_mut().zip(row) {
                    item.0[lane] = rank as u8;
                }
            }
        }
    }
}

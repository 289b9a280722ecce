//! Seeded inputs for the tests, the demo and the benchmark, and the oracle that judges their rows.
//! Nothing here depends on the library under test.

pub mod filters;
pub mod moving;
pub mod oracle;
mod random;
pub mod server;
pub mod shapes;
pub mod stream;
pub mod visible;

/// The side of the map, as in the paper.
pub const SIDE: f64 = 22_500.0;

/// Points in 2D or 3D.
#[derive(Clone, Debug, PartialEq)]
pub struct Positions {
    /// Two or three equally long columns.
    pub axes: Vec<Vec<f32>>,
}

impl Positions {
    /// Keeps the first `dimensions` coordinates of each point.
    ///
    /// # Panics
    /// If `dimensions` is neither 2 nor 3.
    pub fn from_points(dimensions: usize, points: impl IntoIterator<Item = [f32; 3]>) -> Self {
        assert!(matches!(dimensions, 2 | 3), "dimensions is {dimensions}, not 2 or 3");
        let mut axes = vec![Vec::new(); dimensions];
        for point in points {
            for (axis, coordinate) in axes.iter_mut().zip(point) {
                axis.push(coordinate);
            }
        }
        Self { axes }
    }

    pub fn len(&self) -> usize {
        self.axes[0].len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn dimensions(&self) -> usize {
        self.axes.len()
    }

    /// In 2D, z is 0.
    pub fn point(&self, index: usize) -> [f32; 3] {
        std::array::from_fn(|axis| self.axes.get(axis).map_or(0.0, |column| column[index]))
    }

    pub fn columns(&self) -> Vec<&[f32]> {
        self.axes.iter().map(Vec::as_slice).collect()
    }
}

//! A host whose workers are threads, which get their job in its serialised form.

use koios_base::Result;
use koios_similarity::{Backend, ScanOptions};

use super::*;

#[derive(Clone)]
pub struct TestHost {
    pub model: Model,
    pub hidden_columns: Vec<i64>,
    pub backend: Backend,
    pub workers: usize,
}

impl TestHost {
    pub fn new(model: &Model) -> Self {
        Self { model: model.clone(), hidden_columns: Vec::new(), backend: Backend::Codes, workers: 0 }
    }

    pub fn random(model: &Model, rng: &mut fastrand::Rng) -> Self {
        let backend = rng.choice([Backend::Codes, Backend::Portable, Backend::Faiss]).unwrap();
        Self { backend, workers: rng.choice([0, 0, 2]).unwrap(), ..Self::new(model) }
    }
}

impl Host for TestHost {
    fn model(&self) -> Result<&Model> {
        Ok(&self.model)
    }

    fn may_read(&self, source: Source) -> bool {
        !self.hidden_columns.contains(&source.column)
    }

    fn scan_options(&self, _: bool) -> ScanOptions<'_> {
        ScanOptions { backend: self.backend, ..ScanOptions::default() }
    }

    fn workers_for(&self, _: f64) -> usize {
        self.workers
    }

    fn share(
        &self,
        workers: usize,
        job: &Job,
        inputs: &Inputs,
        board: &Board,
        leader: &dyn Fn(&Board) -> Result<Output>,
    ) -> Result<Vec<Output>> {
        let (job, board) = (postcard::to_stdvec(job).unwrap(), board.clone());
        let work = || postcard::from_bytes::<Job>(&job).unwrap().run(inputs, &board, self, &Control::unlimited());
        std::thread::scope(|scope| {
            let workers: Vec<_> = (0..workers).map(|_| scope.spawn(work)).collect();
            std::thread::yield_now();
            [leader(&board)].into_iter().chain(workers.into_iter().map(|worker| worker.join().unwrap())).collect()
        })
    }
}

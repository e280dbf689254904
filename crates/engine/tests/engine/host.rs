//! A host whose workers are threads, which get their job in its serialised form.

use koios_base::{Control, Result};
use koios_engine::{
    CollectionSnapshot, Context, Host, ImageBytes, ImageOrigin, Job, JobInputs, JobOutput, Query, Roster,
    SearchOutcome, Source, search,
};
use koios_jobs::SharedProgress;
use koios_similarity::{Backend, Model, ScanOptions};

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
        let backend = rng.choice([Backend::Codes, Backend::Avx2, Backend::Portable, Backend::Faiss]).unwrap();
        Self { backend, workers: rng.choice([0, 0, 2]).unwrap(), ..Self::new(model) }
    }

    pub fn search(&self, collection: &CollectionSnapshot, query: &Query) -> SearchOutcome {
        search(collection, query, Context { host: self, control: &Control::unlimited() }).unwrap()
    }

    /// Searches a collection that has not changed since `image` was built.
    pub fn search_image(&self, image: &[u8], query: &Query) -> SearchOutcome {
        let image = ImageBytes::transient(image);
        let roster = &Roster::of_whole(image, &Control::unlimited()).unwrap();
        self.search(&CollectionSnapshot { images: vec![image], roster, may_be_renamed: false }, query)
    }
}

impl Host for TestHost {
    fn model(&self) -> Result<&Model> {
        Ok(&self.model)
    }

    fn may_read(&self, source: Source) -> bool {
        !self.hidden_columns.contains(&source.column)
    }

    fn scan_options(&self, _: ImageOrigin) -> ScanOptions<'_> {
        ScanOptions { backend: self.backend, ..ScanOptions::default() }
    }

    fn workers_for(&self, _: f64) -> usize {
        self.workers
    }

    fn share(
        &self,
        workers: usize,
        job: &Job,
        inputs: &JobInputs,
        progress: &SharedProgress,
        leader: &dyn Fn(&SharedProgress) -> Result<JobOutput>,
    ) -> Result<Vec<JobOutput>> {
        let message = postcard::to_stdvec(job).unwrap();
        let progress = progress.clone();
        let work = || {
            let job: Job = postcard::from_bytes(&message).unwrap();
            job.run(inputs, &progress, Context { host: self, control: &Control::unlimited() })
        };
        std::thread::scope(|scope| {
            let workers: Vec<_> = (0..workers).map(|_| scope.spawn(work)).collect();
            std::thread::yield_now();
            let mut outputs = vec![leader(&progress)?];
            for worker in workers {
                outputs.push(worker.join().unwrap()?);
            }
            Ok(outputs)
        })
    }
}

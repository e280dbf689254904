//! Makes the file of the built-in model `standard` from the folder of potion-base-8M.

use std::path::Path;

use koios_base::{Buffer, Control, Error, ErrorKind, Result};
use koios_similarity::{MODEL_FORMAT, STANDARD_DIMS, Standard};
use safetensors::SafeTensors;
use serde_json::Value;

use crate::tensor;

/// The model's archive. Whether the folder was the right one is for the caller to check, by the fingerprint.
pub fn convert_standard(folder: &Path, control: &Control) -> Result<Buffer> {
    let read = |name: &str| {
        let path = folder.join(name);
        std::fs::read(&path).map_err(|cause| Error::io(format!("read \"{}\"", path.display()), &cause))
    };
    let wrong_folder =
        || ErrorKind::InvalidArgument.with(format!("\"{}\" does not hold potion-base-8M", folder.display()));

    let weights = read("model.safetensors")?;
    let tensors = SafeTensors::deserialize(&weights).map_err(|_| wrong_folder())?;
    let matrix = tensors.tensor("embeddings").map_err(|_| wrong_folder())?;
    let numbers: Vec<f32> = tensor::numbers(&matrix).ok_or_else(wrong_folder)?.map(|x| x as f32).collect();
    let rows = numbers.as_chunks::<STANDARD_DIMS>().0;

    let tokenizer: Value = serde_json::from_slice(&read("tokenizer.json")?).map_err(|_| wrong_folder())?;
    let mut tokens = Vec::new();
    for (token, id) in tokenizer["model"]["vocab"].as_object().ok_or_else(wrong_folder)? {
        let row = id.as_u64().and_then(|id| rows.get(id as usize)).ok_or_else(wrong_folder)?;
        tokens.push((token.as_str(), row));
    }
    Buffer::build(MODEL_FORMAT, control, |out| Standard::write(&tokens, out, control))
}

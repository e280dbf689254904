//! Static-model folders, as Model2Vec and Sentence Transformers save them.

use std::io::Read;
use std::path::Path;

use koios_base::{Control, Error, ErrorKind, Reservation, Result, Writer, headroom};
use koios_similarity::{MAX_DIMS, TokenRules, parse_tokenizer};
use safetensors::SafeTensors;
use safetensors::tensor::TensorView;
use serde_json::Value;
use tokenizers::Tokenizer;

use crate::{Kind, Loaded, open_regular_file, tensor};

const WEIGHTS: &str = "model.safetensors";
const TOKENIZER: &str = "tokenizer.json";
const MODEL2VEC_MATRIX: &str = "embeddings";
const MODEL2VEC_MAX_LENGTH: usize = 512;

pub(crate) fn load(path: &Path, out: &mut Writer, control: &Control) -> Result<Loaded> {
    let nested = path.join("0_StaticEmbedding");
    let folder = Folder { path: if nested.join(WEIGHTS).exists() { &nested } else { path }, control };
    let mut memory = control.reservation();
    let (weights, json) = (folder.read(WEIGHTS, &mut memory)?, folder.read_json(TOKENIZER, &mut memory)?);
    let tensors =
        SafeTensors::deserialize(&weights).map_err(|cause| folder.bad(format!("{WEIGHTS} is damaged: {cause}.")))?;
    let matrix =
        [MODEL2VEC_MATRIX, "embedding.weight"].iter().find_map(|name| tensors.tensor(name).ok()).ok_or_else(|| {
            folder
                .bad(format!("{WEIGHTS} has no tensor \"embeddings\" or \"embedding.weight\"."))
                .hint("Only static models can be loaded. Use a transformer model through koios.create_function_model.")
        })?;
    let &[rows @ 1..=usize::MAX, dims @ 1..=MAX_DIMS] = matrix.shape() else {
        let shape = matrix.shape();
        return Err(folder.bad(format!("The matrix has shape {shape:?}; it needs rows of 1 to {MAX_DIMS} dimensions.")));
    };

    let (json, tokenizer) = folder.deterministic_tokenizer(json)?;
    let vocabulary = tokenizer.get_vocab(true);
    let tokens = vocabulary.values().max().map_or(0, |&id| id as usize + 1);
    let per_token = |name| tensors.tensor(name).ok().map(|tensor| folder.per_token(name, &tensor, tokens)).transpose();
    match per_token("mapping")? {
        // Sentence Transformers may pad the matrix; Model2Vec never does.
        None if rows < tokens || (rows > tokens && tensors.tensor(MODEL2VEC_MATRIX).is_ok()) => {
            return Err(folder.bad(format!("The tokenizer has {tokens} tokens, and the matrix {rows} rows.")));
        }
        None => {}
        Some(mapping) if mapping.iter().all(|&row| row >= 0.0 && row < rows as f64 && row.fract() == 0.0) => {
            out.slice("mapping", &mapping.iter().map(|&row| row as u32).collect::<Vec<_>>())?;
        }
        Some(_) => return Err(folder.bad("Tensor \"mapping\" names a row that the matrix does not have.")),
    }
    if let Some(weights) = per_token("weights")? {
        out.slice("weights", &weights.iter().map(|&weight| weight as f32).collect::<Vec<_>>())?;
    }

    let mut rules = TokenRules::default();
    // Sentence Transformers averages all tokens, the unknown one too. Only the matrix's name tells
    // the two apart, since a Model2Vec folder may carry the other's configuration files.
    if tensors.tensor(MODEL2VEC_MATRIX).is_ok() {
        let model = &json["model"];
        rules.unknown = (model["unk_token"].as_str().and_then(|token| tokenizer.token_to_id(token)))
            .or(model["unk_id"].as_u64().map(|id| id as u32));
        rules.max_tokens = folder.max_length(&mut memory)?;
        rules.max_chars = rules.max_tokens.map(|limit| limit.saturating_mul(median_length(vocabulary.keys())));
    }
    out.value("rules", &rules)?;
    out.slice("tokenizer", json.to_string().as_bytes())?;
    out.value("dims", &dims)?;
    folder.write_rows(&matrix, rows, dims, out)?;
    Ok(Loaded { kind: Kind::Folder, entries: tokens as u32, dims, warning: None })
}

fn median_length<'a>(tokens: impl Iterator<Item = &'a String>) -> usize {
    let mut lengths: Vec<usize> = tokens.map(|token| token.chars().count()).collect();
    lengths.sort_unstable();
    if lengths.is_empty() { 0 } else { (lengths[(lengths.len() - 1) / 2] + lengths[lengths.len() / 2]) / 2 }
}

struct Folder<'a> {
    path: &'a Path,
    control: &'a Control<'a>,
}

impl Folder<'_> {
    fn bad(&self, detail: impl Into<String>) -> Error {
        ErrorKind::InvalidArgument
            .with(format!("path \"{}\" is not a usable model folder", self.path.display()))
            .detail(detail)
            .hint(format!("A model folder holds the whole {TOKENIZER} and {WEIGHTS} of a static embedding model."))
    }

    fn read(&self, name: &str, memory: &mut Reservation) -> Result<Vec<u8>> {
        let path = self.path.join(name);
        let (file, size) = open_regular_file(&path).map_err(|error| match error.kind {
            ErrorKind::MissingFile => self.bad(format!("It has no {name}.")),
            _ => error,
        })?;
        let (mut bytes, mut file) = (Vec::new(), file.take(size));
        memory.reserve(&mut bytes, size as usize + 1)?;
        let failed = |cause| Error::io(format!("read \"{}\"", path.display()), &cause);
        while file.by_ref().take(1 << 22).read_to_end(&mut bytes).map_err(failed)? > 0 {
            self.control.check();
        }
        if bytes.starts_with(b"version https://git-lfs") {
            return Err(self.bad(format!("{name} is a Git LFS pointer.")).hint("Run \"git lfs pull\" in the folder."));
        }
        Ok(bytes)
    }

    fn read_json(&self, name: &str, memory: &mut Reservation) -> Result<Value> {
        let bytes = self.read(name, memory)?;
        // Parsed JSON takes many times the room of its text.
        memory.grow(16 * bytes.len())?;
        // That is the usual case. Many short lists, as in a table of merges, take more still.
        headroom::require(40 * bytes.len())?;
        let text = encoding_rs::UTF_8.decode(&bytes).0;
        serde_json::from_str(&text).map_err(|cause| self.bad(format!("{name} is not JSON: {cause}.")))
    }

    /// Turns off what would make a value's tokens depend on chance or on other values.
    fn deterministic_tokenizer(&self, mut json: Value) -> Result<(Value, Tokenizer)> {
        for pointer in ["/padding", "/truncation", "/model/dropout"] {
            json.pointer_mut(pointer).map(Value::take);
        }
        let unusable = |cause| self.bad(format!("{TOKENIZER} is not a working tokenizer: {cause}."));
        let tokenizer = parse_tokenizer(json.to_string().as_bytes(), self.control)?.map_err(unusable)?;
        // A private-use character, which brings out a missing unknown token now and not in a search.
        tokenizer.encode_fast("a \u{f8f0}", false).map_err(unusable)?;
        Ok((json, tokenizer))
    }

    fn max_length(&self, memory: &mut Reservation) -> Result<Option<usize>> {
        let has_config = self.path.join("config.json").exists();
        let config = if has_config { self.read_json("config.json", memory)? } else { Value::Null };
        Ok(config.get("max_length").map_or(Some(MODEL2VEC_MAX_LENGTH), |limit| limit.as_u64().map(|n| n as usize)))
    }

    fn numbers<'t>(&self, tensor: &TensorView<'t>) -> Result<impl Iterator<Item = f64> + use<'t>> {
        tensor::numbers(tensor)
            .ok_or_else(|| self.bad(format!("Tensors of type {} are not supported.", tensor.dtype())))
    }

    fn per_token(&self, name: &str, tensor: &TensorView, tokens: usize) -> Result<Vec<f64>> {
        let numbers: Vec<f64> = self.numbers(tensor)?.take(tokens).collect();
        if numbers.len() < tokens || !numbers.iter().all(|&x| (x as f32).is_finite()) {
            return Err(self.bad(format!("Tensor \"{name}\" needs a finite number for each of the {tokens} tokens.")));
        }
        Ok(numbers)
    }

    fn write_rows(&self, matrix: &TensorView, rows: usize, dims: usize, out: &mut Writer) -> Result<()> {
        let (mut numbers, mut vector) = (self.numbers(matrix)?, Vec::new());
        out.stream("rows", |put| {
            (0..rows).try_for_each(|row| {
                self.control.report("reading vectors", row as u64, rows as u64);
                vector.clear();
                vector.extend(numbers.by_ref().take(dims).map(|x| x as f32));
                if !vector.iter().all(|x| x.is_finite()) {
                    return Err(self.bad(format!("Row {row} of the matrix holds NaN or infinity.")));
                }
                put(bytemuck::cast_slice(&vector))
            })
        })
    }
}

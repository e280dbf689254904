//! Static-model folders, as Model2Vec and Sentence Transformers save them.

use std::io::Read;
use std::path::Path;

use koios_base::{Control, Error, ErrorKind, Folding, Reservation, Result, TextRules, Writer, headroom};
use koios_similarity::{MAX_DIMS, ReadableScripts, TokenRules, parse_tokenizer};
use safetensors::SafeTensors;
use safetensors::tensor::TensorView;
use serde_json::Value;
use tokenizers::Tokenizer;

use crate::loaded::{Kind, Loaded};
use crate::regular_file::open_regular_file;
use crate::tensor;

const WEIGHTS: &str = "model.safetensors";
const TOKENIZER: &str = "tokenizer.json";
const TOKENIZER_FORMAT: &str = "1.0";
const CONFIG: &str = "config.json";
const MODEL2VEC_MATRIX: &str = "embeddings";
const SENTENCE_TRANSFORMERS_MATRIX: &str = "embedding.weight";
const MODEL2VEC_MAX_LENGTH: usize = 512;

/// How much of a file is read between two checks for a cancel.
const READ_BYTES: u64 = 1 << 22;

/// Whose folder it is. Only the matrix's name tells, since a Model2Vec folder may carry the other's
/// configuration files.
#[derive(Clone, Copy)]
enum Library {
    Model2Vec,
    SentenceTransformers,
}

/// The model's vectors, one in each row.
struct Matrix<'a> {
    tensor: TensorView<'a>,
    rows: usize,
    dims: usize,
    library: Library,
}

/// A tokenizer, as it is stored and as it is run.
struct Tokens {
    json: Value,
    tokenizer: Tokenizer,
    /// One more than the highest token id.
    count: usize,
    /// In characters.
    median_length: usize,
}

impl Tokens {
    fn unknown(&self) -> Option<u32> {
        let model = &self.json["model"];
        let by_name = model["unk_token"].as_str().and_then(|token| self.tokenizer.token_to_id(token));
        let by_id = model["unk_id"].as_u64().map(|id| id as u32);
        by_name.or(by_id)
    }
}

pub(crate) fn load(path: &Path, folding: Folding, out: &mut Writer, control: &Control) -> Result<Loaded> {
    let nested = path.join("0_StaticEmbedding");
    let path = if nested.join(WEIGHTS).exists() { &nested } else { path };
    let folder = Folder { path, control };

    let mut memory = control.reservation();
    let weights = folder.read(WEIGHTS, &mut memory)?;
    let tokenizer_json = folder.read_json(TOKENIZER, &mut memory)?;
    let tensors =
        SafeTensors::deserialize(&weights).map_err(|cause| folder.bad(format!("{WEIGHTS} is damaged: {cause}.")))?;
    let matrix = folder.find_matrix(&tensors)?;
    let tokens = folder.deterministic_tokenizer(tokenizer_json)?;

    match tensors.tensor("mapping") {
        Ok(mapping) => out.slice("mapping", &folder.rows_of_tokens(&mapping, &matrix, tokens.count)?)?,
        Err(_) => folder.require_row_for_each_token(&matrix, tokens.count)?,
    }
    if let Ok(weights) = tensors.tensor("weights") {
        let weights = folder.per_token("weights", &weights, tokens.count)?;
        let weights: Vec<f32> = weights.iter().map(|&weight| weight as f32).collect();
        out.slice("weights", &weights)?;
    }
    let rules = match matrix.library {
        Library::Model2Vec => folder.model2vec_rules(&tokens, &mut memory)?,
        // It averages all tokens, the unknown one too.
        Library::SentenceTransformers => TokenRules::default(),
    };
    out.value("rules", &rules)?;
    let scripts = ReadableScripts::of(&tokens.tokenizer, control);
    // An archive's bytes go into its fingerprint, so those of version 1 must not change.
    if folding == Folding::On(TextRules::V2) {
        out.value("scripts", &scripts)?;
    }
    out.slice("tokenizer", tokens.json.to_string().as_bytes())?;
    out.value("dims", &matrix.dims)?;
    folder.write_rows(&matrix, out)?;
    Ok(Loaded {
        kind: Kind::Folder,
        entries: tokens.count as u32,
        dims: matrix.dims,
        scripts: Some(scripts),
        warning: None,
    })
}

fn median_length<'a>(tokens: impl Iterator<Item = &'a String>) -> usize {
    let mut lengths: Vec<usize> = tokens.map(|token| token.chars().count()).collect();
    if lengths.is_empty() {
        return 0;
    }
    lengths.sort_unstable();
    let lower_middle = lengths[(lengths.len() - 1) / 2];
    let upper_middle = lengths[lengths.len() / 2];
    (lower_middle + upper_middle) / 2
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
        let mut file = file.take(size);
        let mut bytes = Vec::new();
        // With a spare byte, finding the end of the file does not grow the buffer.
        memory.reserve(&mut bytes, size as usize + 1)?;
        let failed = |cause| Error::io(format!("read \"{}\"", path.display()), &cause);
        while file.by_ref().take(READ_BYTES).read_to_end(&mut bytes).map_err(failed)? > 0 {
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
        let (text, _encoding, _had_errors) = encoding_rs::UTF_8.decode(&bytes);
        serde_json::from_str(&text).map_err(|cause| self.bad(format!("{name} is not JSON: {cause}.")))
    }

    fn find_matrix<'t>(&self, tensors: &SafeTensors<'t>) -> Result<Matrix<'t>> {
        let (tensor, library) = if let Ok(tensor) = tensors.tensor(MODEL2VEC_MATRIX) {
            (tensor, Library::Model2Vec)
        } else if let Ok(tensor) = tensors.tensor(SENTENCE_TRANSFORMERS_MATRIX) {
            (tensor, Library::SentenceTransformers)
        } else {
            return Err(self
                .bad(format!("{WEIGHTS} has no tensor {MODEL2VEC_MATRIX:?} or {SENTENCE_TRANSFORMERS_MATRIX:?}."))
                .hint(
                    "Only static models can be loaded. Use a transformer model through koios.create_function_model.",
                ));
        };
        match *tensor.shape() {
            [rows @ 1..=usize::MAX, dims @ 1..=MAX_DIMS] => Ok(Matrix { tensor, rows, dims, library }),
            _ => {
                let shape = tensor.shape();
                Err(self.bad(format!("The matrix has shape {shape:?}; it needs rows of 1 to {MAX_DIMS} dimensions.")))
            }
        }
    }

    fn require_known_format(&self, tokenizer: &Value) -> Result<()> {
        let Some(format) = tokenizer["version"].as_str() else { return Ok(()) };
        let is_newer =
            format.split('.').next().and_then(|major| major.parse::<u32>().ok()).is_some_and(|major| major >= 1);
        if format == TOKENIZER_FORMAT || !is_newer {
            return Ok(());
        }
        Err(ErrorKind::Unsupported
            .with(format!("{TOKENIZER} in \"{}\" is in a newer format than koios reads", self.path.display()))
            .detail(format!(
                "Its format version is {}, and this release reads {TOKENIZER_FORMAT}.",
                Error::excerpt(format)
            ))
            .hint(
                "Use the file as the model's authors published it, or one that a tokenizers library before 1.0 saved.",
            ))
    }

    /// Turns off what would make a value's tokens depend on chance or on other values.
    fn deterministic_tokenizer(&self, mut json: Value) -> Result<Tokens> {
        self.require_known_format(&json)?;
        for pointer in ["/padding", "/truncation", "/model/dropout"] {
            if let Some(setting) = json.pointer_mut(pointer) {
                *setting = Value::Null;
            }
        }
        let unusable = |cause| self.bad(format!("{TOKENIZER} is not a working tokenizer: {cause}."));
        let tokenizer = parse_tokenizer(json.to_string().as_bytes(), self.control)?.map_err(unusable)?;
        // A private-use character, which brings out a missing unknown token now and not in a search.
        tokenizer.encode_fast("a \u{f8f0}", false).map_err(unusable)?;

        let vocabulary = tokenizer.get_vocab(true);
        let count = vocabulary.values().max().map_or(0, |&id| id as usize + 1);
        Ok(Tokens { json, tokenizer, count, median_length: median_length(vocabulary.keys()) })
    }

    fn require_row_for_each_token(&self, matrix: &Matrix, tokens: usize) -> Result<()> {
        let rows = matrix.rows;
        let fits = match matrix.library {
            Library::Model2Vec => rows == tokens,
            // It may pad the matrix.
            Library::SentenceTransformers => rows >= tokens,
        };
        if !fits {
            return Err(self.bad(format!("The tokenizer has {tokens} tokens, and the matrix {rows} rows.")));
        }
        Ok(())
    }

    fn rows_of_tokens(&self, mapping: &TensorView, matrix: &Matrix, tokens: usize) -> Result<Vec<u32>> {
        let rows = self.per_token("mapping", mapping, tokens)?;
        let exists = |&row: &f64| row >= 0.0 && row < matrix.rows as f64 && row.fract() == 0.0;
        if !rows.iter().all(exists) {
            return Err(self.bad("Tensor \"mapping\" names a row that the matrix does not have."));
        }
        Ok(rows.iter().map(|&row| row as u32).collect())
    }

    fn model2vec_rules(&self, tokens: &Tokens, memory: &mut Reservation) -> Result<TokenRules> {
        let config = if self.path.join(CONFIG).exists() { self.read_json(CONFIG, memory)? } else { Value::Null };
        let max_tokens = match config.get("max_length") {
            // A null means no limit.
            Some(limit) => limit.as_u64().map(|limit| limit as usize),
            None => Some(MODEL2VEC_MAX_LENGTH),
        };
        let max_chars = max_tokens.map(|limit| limit.saturating_mul(tokens.median_length));
        Ok(TokenRules { max_chars, max_tokens, unknown: tokens.unknown() })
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

    fn write_rows(&self, matrix: &Matrix, out: &mut Writer) -> Result<()> {
        let mut numbers = self.numbers(&matrix.tensor)?;
        let mut vector = Vec::new();
        out.stream("rows", |put| {
            for row in 0..matrix.rows {
                self.control.report("reading vectors", row as u64, matrix.rows as u64);
                vector.clear();
                vector.extend(numbers.by_ref().take(matrix.dims).map(|x| x as f32));
                if !vector.iter().all(|x| x.is_finite()) {
                    return Err(self.bad(format!("Row {row} of the matrix holds NaN or infinity.")));
                }
                put(bytemuck::cast_slice(&vector))?;
            }
            Ok(())
        })
    }
}

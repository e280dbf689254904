use std::fs;

use safetensors::Dtype;
use safetensors::tensor::TensorView;
use serde_json::json;
use tempfile::TempDir;

use super::*;

struct Tensor {
    name: &'static str,
    dtype: Dtype,
    shape: Vec<usize>,
    bytes: Vec<u8>,
}

/// The rows of [UNK], x, y and z.
const ROWS: [f32; 8] = [-50.0, 50.0, 5.0, 0.0, 0.0, 5.0, 3.0, 4.0];

fn floats(name: &'static str, shape: &[usize], numbers: &[f32]) -> Tensor {
    Tensor { name, dtype: Dtype::F32, shape: shape.to_vec(), bytes: bytemuck::cast_slice(numbers).to_vec() }
}

fn mapping(rows: &[i64]) -> Tensor {
    Tensor { name: "mapping", dtype: Dtype::I64, shape: vec![rows.len()], bytes: bytemuck::cast_slice(rows).to_vec() }
}

/// A model folder whose tokenizer asks for truncation and padding, which the loader must turn off.
fn folder(tensors: &[Tensor]) -> TempDir {
    let folder = TempDir::new().unwrap();
    let tokenizer = json!({
        "version": "1.0",
        "truncation": {"direction": "Right", "max_length": 1, "strategy": "LongestFirst", "stride": 0},
        "padding": {"strategy": {"Fixed": 9}, "direction": "Right", "pad_id": 3, "pad_type_id": 0, "pad_token": "z"},
        "pre_tokenizer": {"type": "Whitespace"},
        "model": {"type": "WordLevel", "unk_token": "[UNK]", "vocab": {"[UNK]": 0, "x": 1, "y": 2, "z": 3}},
    });
    fs::write(folder.path().join("tokenizer.json"), tokenizer.to_string()).unwrap();
    let mut views = Vec::new();
    for tensor in tensors {
        views.push((tensor.name, TensorView::new(tensor.dtype, tensor.shape.clone(), &tensor.bytes).unwrap()));
    }
    fs::write(folder.path().join("model.safetensors"), safetensors::serialize(views, None).unwrap()).unwrap();
    folder
}

#[test]
fn every_number_type_gives_the_mean_of_the_known_tokens() {
    for (dtype, bytes) in [
        (Dtype::F32, ROWS.map(f32::to_le_bytes).concat()),
        (Dtype::F64, ROWS.map(|x| f64::from(x).to_le_bytes()).concat()),
        (Dtype::F16, ROWS.map(|x| half::f16::from_f32(x).to_le_bytes()).concat()),
        (Dtype::BF16, ROWS.map(|x| half::bf16::from_f32(x).to_le_bytes()).concat()),
        (Dtype::I8, ROWS.map(|x| x as i8 as u8).to_vec()),
    ] {
        let matrix = Tensor { name: "embeddings", dtype, shape: vec![4, 2], bytes };
        let model = load_path(folder(&[matrix]).path(), None).unwrap();
        assert_eq!(model.similarity("X", "z"), 0.6);
        assert_eq!(model.similarity("x x x y y y y", "z"), 1.0);
        assert_eq!(model.similarity("x what", "z"), 0.6);
        assert_eq!(model.similarity("what", "who"), 0.0);
    }
}

#[test]
fn mapping_and_weights_go_by_token() {
    let tensors = [
        floats("embeddings", &[2, 2], &[0.0, 1.0, 1.0, 0.0]),
        mapping(&[0, 1, 0, 1]),
        floats("weights", &[4], &[1.0, 3.0, 4.0, 9.0]),
    ];
    let model = load_path(folder(&tensors).path(), None).unwrap();
    assert_eq!((model.similarity("x", "z"), model.similarity("x y", "z")), (1.0, 0.6));
}

#[test]
fn the_configured_length_cuts_a_value() {
    let folder = folder(&[floats("embeddings", &[4, 2], &ROWS)]);
    fs::write(folder.path().join("config.json"), r#"{"max_length": 2}"#).unwrap();
    assert_eq!(load_path(folder.path(), None).unwrap().similarity("x y y", "z"), 0.6);
}

#[test]
fn a_sentence_transformers_folder_may_nest_the_model() {
    let outer = TempDir::new().unwrap();
    let inner = folder(&[floats("embedding.weight", &[4, 2], &ROWS)]);
    fs::rename(inner.keep(), outer.path().join("0_StaticEmbedding")).unwrap();
    fs::write(outer.path().join("config_sentence_transformers.json"), "{}").unwrap();
    assert_eq!(load_path(outer.path(), None).unwrap().similarity("x", "z"), 0.6);
}

#[test]
fn only_model2vec_drops_the_unknown_token() {
    // The unknown token's row and x's add up to (-45, 50), and y's is (0, 5).
    let with_unknown = 50.0 / 45f64.hypot(50.0);
    for (matrix, expected) in [("embedding.weight", with_unknown), ("embeddings", 0.0)] {
        let folder = folder(&[floats(matrix, &[4, 2], &ROWS)]);
        for config in ["modules.json", "config_sentence_transformers.json", "config.json"] {
            fs::write(folder.path().join(config), "{}").unwrap();
            let similarity = load_path(folder.path(), None).unwrap().similarity("x what", "y");
            assert!((similarity - expected).abs() < 1e-6, "{matrix} with {config}: {similarity}");
        }
    }
}

#[test]
fn a_tokenizer_in_a_newer_format_is_named_as_such() {
    let folder = folder(&[floats("embeddings", &[4, 2], &ROWS)]);
    fs::write(folder.path().join("tokenizer.json"), r#"{"version": "2.0", "role_to_token": null}"#).unwrap();
    let error = load_path(folder.path(), None).err().unwrap();
    assert!(error.message.contains("newer format") && error.detail.as_ref().unwrap().contains("2.0"), "{error:?}");
}

#[test]
fn a_folder_that_is_no_model_says_why() {
    let good = || floats("embeddings", &[4, 2], &ROWS);
    let with_file = |name: &str, content: &str| {
        let folder = folder(&[good()]);
        fs::write(folder.path().join(name), content).unwrap();
        folder
    };
    for (folder, cause) in [
        (TempDir::new().unwrap(), "has no model.safetensors"),
        (with_file("model.safetensors", "nonsense, and more of it"), "is damaged"),
        (with_file("model.safetensors", "version https://git-lfs.example/spec/v1"), "Git LFS"),
        (with_file("tokenizer.json", "{"), "is not JSON"),
        (with_file("tokenizer.json", "[]"), "not a working tokenizer"),
        (folder(&[floats("encoder.layer.0", &[4, 2], &ROWS)]), "has no tensor"),
        (folder(&[floats("embeddings", &[8], &ROWS)]), "shape [8]"),
        (folder(&[floats("embeddings", &[2, 4], &ROWS)]), "4 tokens"),
        (folder(&[floats("embeddings", &[8, 1], &ROWS)]), "8 rows"),
        (folder(&[floats("embeddings", &[4, 1], &[1.0, 1.0, f32::NAN, 1.0])]), "Row 2"),
        (folder(&[good(), mapping(&[0, 1, 2, 4])]), "names a row"),
        (folder(&[good(), floats("weights", &[1], &[1.0])]), "each of the 4 tokens"),
    ] {
        let error = load_path(folder.path(), None).err().unwrap();
        assert!(error.detail.as_ref().unwrap().contains(cause), "{error:?} lacks {cause:?}");
    }
}
